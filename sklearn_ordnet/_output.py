"""Writing a file so that it is replaced whole or not at all."""

import argparse
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def output_path(text: str) -> Path:
    if text.endswith(("/", os.sep)):
        raise argparse.ArgumentTypeError(f"'{text}' names a folder; name the file to write")
    return Path("/dev/stdout" if text == "-" else text)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft to write to, which takes the place of ``path`` unless an error is raised."""
    if path.is_dir():
        raise IsADirectoryError(f"'{path}' is a folder; name the file to write.")
    # A stream is appended to. /dev/stdout may lead to a file that the shell has opened.
    if (path.exists() and not path.is_file()) or str(path).startswith(("/dev/std", "/dev/fd/")):
        yield path
        return
    target = path.resolve()
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(f"'{path}' cannot be written: it is read-only.")
    draft = target.with_name(f".ordnet-{secrets.token_hex(4)}.part")
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        raise type(error)(f"'{path}' cannot be written: {error.strerror}.") from None
    try:
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
