"""Finding the image files below a folder."""

from pathlib import Path

from .formats import EXTENSIONS

_SYSTEM_FOLDERS = {"__macosx", "__pycache__", "$recycle.bin", "system volume information", "@eadir"}


def is_litter(path: Path) -> bool:
    return path.name.startswith(".") or path.name.lower() in _SYSTEM_FOLDERS


def find_images(folder: Path, _above: frozenset[Path] = frozenset()) -> list[Path]:
    """List the image files at any depth, by name, passing over hidden and system files."""
    target = folder.resolve()
    if target in _above:  # a link back to a folder that is being listed
        return []
    found = []
    for entry in sorted(folder.iterdir(), key=lambda path: path.name):
        if is_litter(entry):
            continue
        if entry.is_dir():
            found += find_images(entry, _above | {target})
        elif entry.suffix.lower() in EXTENSIONS:
            found.append(entry)
    return found
