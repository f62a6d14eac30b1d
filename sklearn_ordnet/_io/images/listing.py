"""From what a user names to a list of images, each with its mask, crop and page."""

import glob
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..._core.checks import check_flag
from ..._core.messages import option, warn
from .folders import is_litter, is_note, scan_folder
from .formats import count_pages
from .image_file import ImageFile, check_crop, check_path
from .volume import Volume, path_of
from .volume_listing import scan_volumes, split_name

_MASK_WORD = "masks?|labels?|seg|segmentations?|gt|roi|annotations?"
_MASK_STEM = re.compile(rf"(?i)^(?:{_MASK_WORD})[-_. ](.+)|(.+?)[-_. ]?(?:{_MASK_WORD})$")


def files_at(path: Any, volumes: bool = False) -> list[Path]:
    """List the images of a folder, the one file, or the files that a pattern matches."""
    text = os.path.expanduser(check_path("path", path))
    scan = scan_volumes if volumes else scan_folder
    if os.path.isdir(text):
        if files := scan(Path(text)):
            return files
        raise ValueError(f"There are no {'volumes' if volumes else 'image files'} in '{text}'.")
    if os.path.exists(text):
        return [Path(text)]
    files = []
    for match in sorted(map(Path, glob.glob(text, recursive=True)), key=lambda each: each.parts):
        if not any(map(is_litter, (match, *match.parents[:1]))) or match.parent.name == "..":
            files += scan(match) if match.is_dir() else [] if is_note(match) else [match]
    if not files:
        raise FileNotFoundError(f"There is no such file or folder: '{text}'.")
    return list(dict.fromkeys(files))


def beside(image: Any, pattern: str) -> str:
    """Return the file that a pattern such as ``"../masks/{stem}.png"`` names for an image."""
    image = Path(path_of(image))
    stem, suffix = split_name(image)
    try:
        name = pattern.format(stem=stem, name=image.name, suffix=suffix)
    except (KeyError, IndexError, ValueError, AttributeError):
        raise ValueError(
            f"The pattern '{pattern}' may hold only {{stem}}, {{name}} and {{suffix}} in braces."
        ) from None
    return os.path.normpath(image.parent / os.path.expanduser(name))


def without_companions(files: Sequence[Any], pattern: str) -> list[Any]:
    """Leave out the files that the pattern names for others, such as their masks."""
    companions = {os.path.abspath(beside(file, pattern)) for file in files}
    if kept := [file for file in files if os.path.abspath(file) not in companions]:
        return kept
    raise ValueError(f"The pattern '{pattern}' names each of the images, so that none is left.")


@dataclass
class FileOptions:
    """The ``mask``, ``crop``, ``pages`` and ``volumes`` of the loaders and the commands."""

    mask: Any = None
    crop: Any = None
    pages: bool = False
    volumes: bool = False

    def __post_init__(self) -> None:
        self.mask = None if self.mask is None else check_path("mask", self.mask)
        self.crop, self.pages = check_crop(self.crop), check_flag("pages", self.pages)
        self.volumes = check_flag("volumes", self.volumes)
        if self.volumes and (self.crop or self.pages or self.mask == "alpha"):
            given = "crop" if self.crop else "pages" if self.pages else None
            raise ValueError(
                (option(given) if given else option("mask", "alpha"))
                + " is for images, and cannot go with "
                + option("volumes", True)
                + ". A mask file can choose the voxels that count."
            )

    def samples(self, files: Sequence[Any]) -> list[Any]:
        """Leave out the files that serve as masks, or else warn of those that look like masks."""
        if self.mask not in (None, "alpha"):
            return without_companions(files, self.mask)
        _warn_of_masks(list(map(Path, files)))
        return list(files)

    def images_of(self, file: Any) -> list[Any]:
        """Return the path, or an `ImageFile` where an option needs one: one for each page."""
        path, mask = os.fspath(file), self.mask
        if self.volumes:
            if mask and not os.path.exists(mask := beside(path, mask)):
                raise FileNotFoundError(f"volume '{path}' has no mask: there is no '{mask}'.")
            return [Volume(path, mask=mask)]
        if mask is None and self.crop is None and not self.pages:
            return [path]
        if mask not in (None, "alpha") and not os.path.isfile(mask := beside(path, mask)):
            raise FileNotFoundError(f"image '{path}' has no mask: there is no file '{mask}'.")
        pages = range(count_pages(path, f"image '{path}'")) if self.pages else [None]
        images = [ImageFile(path, mask=mask, crop=self.crop, page=page) for page in pages]
        for image in images:
            object.__setattr__(image, "_mask_pattern", self.mask)
        return images


def _warn_of_masks(files: list[Path]) -> None:
    in_folders = {file for file in files if re.fullmatch(f"(?i){_MASK_WORD}", file.parent.name)}
    by_stem: dict[str, list[Path]] = {}
    stems = {file: split_name(file)[0] for file in files}
    for file in files:
        if file not in in_folders:
            by_stem.setdefault(stems[file], []).append(file)
    masks = []
    for file in files:
        match = _MASK_STEM.match(stems[file])
        stem = match[1] or match[2] if match else stems[file]
        if (match or file in in_folders) and stem in by_stem:
            masks.append((file, stem))
    if masks:
        mask, stem = masks[0]
        image = min(by_stem[stem], key=lambda each: len(os.path.relpath(mask, each.parent)))
        match = _MASK_STEM.match(stems[mask])
        start, stop = match.span(1 if match[1] else 2) if match else (0, len(stem))
        before, after = stems[mask][:start], stems[mask][stop:]
        relative = os.path.relpath(
            mask.with_name(f"{before}{{stem}}{after}{split_name(mask)[1]}"), image.parent
        )
        pattern = option("mask", Path(relative).as_posix())
        warn(
            f"{len(masks)} file(s), such as '{mask}', look like masks of other images but were "
            "taken as samples. Pass " + pattern + " to use them as masks."
        )
