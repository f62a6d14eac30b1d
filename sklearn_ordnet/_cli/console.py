"""Messages and progress, which go to standard error, with advice in the command's own terms."""

import argparse
import re
import shlex
import sys
from collections.abc import Iterator, Sequence
from typing import Any

_FOR_PYTHON = (
    r" In Python, .*?(?= In \d+ of \d+ images|$)| to ImageFile or the loader| to a transformer"
)
_SETTING = r"""\b([a-z_]+)=("[^"]*"|\([^)]*\)|True|\d+)"""
_NAMES = (
    r"\b(entropy_order|max_features|nan_policy|value_range|smoothing|connections|dx|dy|tau[xy])\b"
)


def tell(message: str) -> None:
    """Print one line, above any progress bar."""
    line = "ordnet: " + " ".join(message.splitlines())
    if bars := sys.modules.get("tqdm"):
        bars.tqdm.write(line, file=sys.stderr)
    else:
        print(line, file=sys.stderr)


def report(kind: str, message: Any, arguments: argparse.Namespace) -> None:
    tell(f"{kind}: {_reword(str(message), set(vars(arguments)))}")


def _reword(message: str, options: set[str]) -> str:
    """Turn ``nan_policy="omit"`` into ``--nan-policy omit``, and drop advice that has no flag."""

    def as_flag(setting: re.Match[str]) -> str:
        name, value = setting[1], setting[2]
        if name not in options:
            return setting[0]
        flag = "--" + name.replace("_", "-")
        value = value[1:-1].replace(" ", "") if value[0] == "(" else shlex.quote(value.strip('"'))
        return flag if value == "True" else f"{flag}{'=' if value[0] == '-' else ' '}{value}"

    def if_possible(advice: re.Match[str]) -> str:
        named = [name for name, _ in re.findall(_SETTING, advice[0])] + re.findall(
            _NAMES, advice[0]
        )
        is_impossible = set(named) - options or (
            "distances" in advice[0] and "distances" not in options
        )
        return "" if is_impossible else advice[0]

    message = re.sub(_FOR_PYTHON, "", message).replace("n_jobs", "--jobs")
    advice = r"(\. (Or pass|Pass|Use smaller)|; pass|, or smaller) .*?(?=\.( [A-Z]|$))"
    message = re.sub(_SETTING, as_flag, re.sub(advice, if_possible, message))
    return re.sub(
        r"^(\w+)(?= has no effect)", lambda name: "--" + name[0].replace("_", "-"), message
    )


def on_terminal() -> bool:
    return sys.stderr.isatty()


def in_chunks(images: Sequence[Any], size: int, title: str) -> Iterator[Any]:
    """Yield a few images at a time, under a progress bar."""
    from tqdm import tqdm

    hidden = not on_terminal()
    with tqdm(desc=title, total=len(images), unit="image", leave=False, disable=hidden) as bar:
        for start in range(0, len(images), size):
            yield images[start : start + size]
            bar.update(min(size, len(images) - start))
