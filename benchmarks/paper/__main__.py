"""``python -m benchmarks.paper [NAME ...] [--quick]``"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks._common import RESULTS, MissingData, default_cache, print_table, save_result
from benchmarks.paper._brodatz import brodatz
from benchmarks.paper._curves import fbm, ising, ornaments
from benchmarks.paper._ensembles import SEED
from benchmarks.paper._run import Run
from benchmarks.paper._tasks import hurst_task, ising_task

EXPERIMENTS = {
    experiment.__name__.replace("_", "-"): experiment
    for experiment in (ornaments, fbm, ising, brodatz, hurst_task, ising_task)
}
_REDUCED = "Reduced run: fewer and smaller images than the paper's, so its figures do not compare."


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper")
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(EXPERIMENTS)}; default: all")
    parser.add_argument("--quick", action="store_true", help="a reduced run of a few minutes")
    parser.add_argument("--jobs", type=int, default=-1, help="workers (default: one for each core)")
    parser.add_argument(
        "--output", type=Path, help="default: benchmarks/results/paper, or build/paper with --quick"
    )
    arguments = parser.parse_args(argv)
    if unknown := set(arguments.names) - set(EXPERIMENTS):
        parser.error(f"there is no experiment {unknown.pop()!r}; use {', '.join(EXPERIMENTS)}")
    run = Run(arguments.quick, default_cache(), arguments.jobs)
    folder = arguments.output or (Path("build") if run.is_quick else RESULTS) / "paper"
    if run.is_quick:
        print(_REDUCED)

    for name in arguments.names or EXPERIMENTS:
        print(f"\n{name}\n", flush=True)
        try:
            result, figure, claims = EXPERIMENTS[name](run)
        except MissingData as error:
            print(f"skipped: {error}")
            continue
        record = {"seed": SEED, "reduced": run.is_quick, **result}
        save_result(folder / f"{name}.json", record)
        if run.is_quick:
            figure.supxlabel(_REDUCED, fontsize="small")
        figure.savefig(folder / f"{name}.png", dpi=90)
        print_table(["", "paper", "ours"], claims)
    print(f"\nResults and figures are in {folder}; generated images are kept in {run.cache}.")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit("Interrupted. The next run resumes from the images that were generated.")
