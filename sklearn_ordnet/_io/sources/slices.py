"""Which files of a folder are its slices, and in what order."""

import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..formats import EXTENSIONS, is_scan
from ..formats.dicom import Header, read_header
from ..formats.picture import UnsupportedImage
from .files import is_litter, is_note

_DICOM_SUFFIXES = (".dcm", ".dicom", ".ima")
# SkyScan's reconstructions end in _spr, _pp1 and _arc.
PREVIEW = re.compile(
    r"(?<![a-z])(spr|pp\d|arc|prev(iews?)?|thumb(nail)?s?|overview|scout|mip)(?![a-z])"
)
_LEAST_SERIES = 3  # numbered files, beside which one without a number is no slice
_OWN_FOLDERS = "Give each its own folder, with nothing but its slices."


class SliceFiles(NamedTuple):
    """A folder's own files, in natural order. Previews are left out."""

    pictures: list[Path]
    dicom: list[Path]

    @classmethod
    def of(cls, folder: str | Path) -> "SliceFiles":
        files = [each for each in Path(folder).iterdir() if each.is_file() and not is_litter(each)]
        files.sort(key=lambda each: natural(each.name))
        pictures = [each for each in files if each.suffix.lower() in EXTENSIONS]
        others = [x for x in files if x.suffix.lower() not in EXTENSIONS and not is_note(x)]
        sound = {each for each in others if is_scan(each, "DICOM")}
        # A file that is named like the slices is one of them, even if nothing is left of it.
        forms = {_form(each.name) for each in sound}
        dicom = [x for x in others if x.suffix.lower() in _DICOM_SUFFIXES or _form(x.name) in forms]
        return cls([x for x in pictures if not PREVIEW.search(x.stem.lower())] or pictures, dicom)

    def series(self) -> list[Header]:
        """Return the DICOM files of a scan, without the doses, contours or captures beside it."""
        for path in self.dicom:
            if not is_scan(path, "DICOM"):
                raise OSError(f"'{path.name}' is empty, truncated or not DICOM")
        headers = [read_header(str(each)) for each in self.dicom]
        of_scan = {each.tags.get("SeriesInstanceUID") for each in headers if each.role == "scan"}
        if of_scan:
            return [
                x
                for x in headers
                if x.tags.get("SeriesInstanceUID") in of_scan and x.role != "other"
            ]
        return [each for each in headers if each.role != "other"] or headers[:1]

    def numbered(self) -> tuple[list[Path], str | None, str | None]:
        """Return the pictures in order, why they are no volume, and what to warn of."""
        files, doubt = _without_strays(self.pictures)
        forms = {_form(each.stem): each.name for each in files}
        if len(files) < 2 or not any("#" in form for form in forms):
            return files, None, doubt
        if len(forms) > 1:
            raise _several_series(*list(forms.values())[:2])
        columns = [
            x for x in np.array([natural(f.stem)[1::2] for f in files], object).T if len(set(x)) > 1
        ]
        counters = [each for each in columns if len(set(each)) == len(files)]
        if not counters:
            raise _several_series(files[0].name, files[-1].name)
        # Beside the slices' own number there may be a time, which rises in uneven steps.
        even = [each for each in counters if len(set(_steps(each))) == 1]
        gapped = [each for each in counters if _has_gap(_steps(each))] or ([] if even else counters)
        ordered = [files[at] for at in np.argsort((even or gapped)[0])]
        if gapped:
            last = files[np.argsort(gapped[0])[np.argmax(_steps(gapped[0]))]].name
            if not even:
                how = "Add it, or number the slices in even steps."
                return ordered, f"has a missing slice after '{last}'. {how}", doubt
            doubt = f"a number in the names jumps after '{last}', so a slice may be missing"
        if len(counters) < len(columns):
            doubt = (
                f"names such as '{files[0].name}' hold a second number that repeats, as that of a "
                "channel or a scan does, but all were taken as slices of one"
            )
        return ordered, None, doubt


def natural(name: str) -> list[Any]:
    """Return text and numbers in turn, so that 2 sorts before 10."""
    return [
        int(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d+)", name.lower()))
    ]


def _form(name: str) -> str:
    return re.sub(r"\d+", "#", name.lower())


def _steps(numbers: np.ndarray) -> list[int]:
    return np.diff(sorted(numbers)).tolist()


def _has_gap(steps: list[int]) -> bool:
    least = min(steps)
    is_regular = all(each % least == 0 for each in steps) and 2 * steps.count(least) > len(steps)
    return is_regular and max(steps) > least


def _without_strays(files: list[Path]) -> tuple[list[Path], str | None]:
    """Leave out pictures that lack the slices' number, unless one may be the first slice."""
    [(form, count)] = Counter(_form(each.stem) for each in files).most_common(1)
    strays = [each for each in files if _form(each.stem) != form]
    if (
        not strays
        or count < _LEAST_SERIES
        or any(
            own.count("#") >= form.count("#") or form.startswith(own)
            for own in (_form(each.stem) for each in strays)
        )
    ):
        return files, None
    doubt = f"pictures without a slice's number, such as '{strays[0].name}', were passed over"
    return [each for each in files if each not in strays], doubt


def _several_series(first: str, second: str) -> UnsupportedImage:
    return UnsupportedImage(
        f"holds several series, by names such as '{first}' and '{second}'. {_OWN_FOLDERS}"
    )
