"""Finding the file that a cell names, as it was typed on any system."""

import os
import re
from contextlib import suppress
from pathlib import Path

from ..formats import EXTENSIONS
from ..listing import VOLUME_EXTENSIONS, split_name
from ..sources import SliceFiles
from .cells import tidy


class FileFinder:
    def __init__(self, folder: Path, volumes: bool, allows_missing: bool) -> None:
        self.folder, self._volumes, self.allows_missing = folder, volumes, allows_missing
        self._extensions = VOLUME_EXTENSIONS if volumes else EXTENSIONS
        self._listings: dict[Path, dict[str, list[str]]] = {}

    def matches(self, name: str) -> list[Path]:
        """Return the files that a name may mean, whatever its slashes, case and extension."""
        name = name.strip('"')  # Windows quotes a copied path
        if name and self._is_sample(exact := self.folder / os.path.expanduser(name)):
            return [exact]
        parts = [part for part in re.split(r"[\\/]", name) if part not in ("", ".")]
        starts = [(self.folder, parts)]
        if re.match(r"[A-Za-z]:|[\\/]", name):  # perhaps of another machine, so its end may do
            starts = [(Path("/"), parts), *((self.folder, parts[at:]) for at in range(len(parts)))]
        return next(filter(None, (self._follow(*start) for start in starts)), [])

    def _follow(self, folder: Path, parts: list[str]) -> list[Path]:
        paths = [folder]
        for part in parts:
            paths = [path / name for path in paths for name in self._entries(path, part)]
        return [path for path in paths if self._is_sample(path)]

    def _is_sample(self, path: Path) -> bool:
        if self._volumes and os.path.isdir(path):
            return path != self.folder and any(SliceFiles.of(path))
        return os.path.isfile(path)

    def _entries(self, folder: Path, part: str) -> list[str]:
        if folder not in self._listings:
            listing = self._listings[folder] = {"..": [".."]}
            with suppress(OSError):
                for name in sorted(os.listdir(folder)):
                    # Only a volume may be a folder, and finding that out costs a call to the disk.
                    stem, suffix = (
                        split_name(folder / name) if self._volumes else os.path.splitext(name)
                    )
                    for key in [name, stem][: 1 + (suffix.lower() in self._extensions)]:
                        listing.setdefault(tidy(key).casefold(), []).append(name)
        found = self._listings[folder].get(part.casefold(), [])
        return [name for name in found if part in (name, os.path.splitext(name)[0])] or found
