"""Messages and progress, which go to standard error, with advice in the command's own terms."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from .._core.messages import message_of

_OTHER_NAMES = {"jobs": "n_jobs", "group": "groups", "cache": "memory"}  # in Python


def tell(message: str) -> None:
    """Print one line, above any progress bar."""
    line = "ordnet: " + " ".join(message.splitlines())
    if bars := sys.modules.get("tqdm"):
        bars.tqdm.write(line, file=sys.stderr)
    else:
        print(line, file=sys.stderr)


def report(kind: str, error: BaseException, arguments: argparse.Namespace) -> None:
    flags = {
        _OTHER_NAMES.get(name, name): "--" + name.replace("_", "-") for name in vars(arguments)
    }
    tell(f"{kind}: {message_of(error).for_command(flags)}")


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
