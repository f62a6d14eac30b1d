"""What a DICOM file holds, and what it says of each of its frames."""

import os
import re
from typing import Any, NamedTuple

from ..extras import reader_for
from ..picture import MOST_DEFLATION, UnsupportedImage, check_length, check_size

# Old files have no preamble, and begin with an early tag of group 2 or 8.
DICOM_SIGNATURE = rb".{128}DICM|[\x02\x08]\0[\0-\x18]\0([A-Z]{2}.\0|.\0\0\0)"

_ROLES = {
    "segmentation": r"^Segmentation Storage",
    "dose": r"RT Dose",
    "picture": r"Secondary Capture",
    "scan": r"Image Storage|Volume Storage|Parametric Map",
}
_GROUPS = {
    "ImagePositionPatient": "PlanePositionSequence",
    "ImageOrientationPatient": "PlaneOrientationSequence",
    "PixelSpacing": "PixelMeasuresSequence",
    "SliceThickness": "PixelMeasuresSequence",
    "SpacingBetweenSlices": "PixelMeasuresSequence",
    "RescaleSlope": "PixelValueTransformationSequence",
    "RescaleIntercept": "PixelValueTransformationSequence",
    "RealWorldValueSlope": "RealWorldValueMappingSequence",
    "RealWorldValueIntercept": "RealWorldValueMappingSequence",
    "ReferencedSegmentNumber": "SegmentIdentificationSequence",
}
_LEAST_FRAME = 8  # bytes: the tag and the length of a compressed fragment


class Header(NamedTuple):
    path: str
    tags: Any

    @property
    def name(self) -> str:
        return os.path.basename(self.path)

    @property
    def kind(self) -> str:
        """Return the name of its SOP class."""
        own, stored = (
            self.tags.get("SOPClassUID"),
            self.tags.file_meta.get("MediaStorageSOPClassUID"),
        )
        is_cut = not own or (stored or "").startswith(own)
        return getattr(stored if is_cut else own, "name", "")

    @property
    def role(self) -> str:
        """Return one of `_ROLES`, or "other" for an index, a report, contours or a plan."""
        role = next((name for name, each in _ROLES.items() if re.search(each, self.kind)), None)
        if "Rows" in self.tags:
            # pydicom has no name for the class of label maps.
            return "segmentation" if "SegmentSequence" in self.tags else role or "scan"
        # A file that should have pixels, or does not say what it is, has been cut short.
        is_whole = role in (None, "dose") and (
            "SOPClassUID" in self.tags or "Directory" in self.kind
        )
        return "other" if is_whole else role or "scan"

    @property
    def n_frames(self) -> int:
        return int(self.tags.get("NumberOfFrames") or 1)

    def frames(self) -> list["Frame"]:
        """Check first that the file can hold what it declares."""
        tags = self.tags
        if self.role == "other":
            raise UnsupportedImage(_no_pixels(self.kind))
        if not all(each in tags for each in ("Rows", "Columns", "BitsAllocated")):
            raise OSError(f"'{self.name}' is truncated")
        if "MOSAIC" in (tags.get("ImageType") or ()):
            raise UnsupportedImage(
                "is a mosaic, with all its slices side by side. Convert it to NIfTI: "
                "dcm2niix FOLDER"
            )
        check_size(tags.Rows, tags.Columns)
        syntax = tags.file_meta.TransferSyntaxUID
        frame_bytes = tags.Rows * tags.Columns * tags.BitsAllocated / 8
        if syntax.is_transfer_syntax and syntax.is_deflated:
            frame_bytes /= MOST_DEFLATION
        elif not syntax.is_transfer_syntax or syntax.is_compressed:
            frame_bytes = _LEAST_FRAME
        check_length(self.n_frames * frame_bytes, os.path.getsize(self.path), f"'{self.name}'")
        return [Frame(self, number) for number in range(self.n_frames)]


class Frame(NamedTuple):
    file: Header
    number: int

    def get(self, name: str) -> Any:
        """A file of many frames keeps a value for each frame, or one for all."""
        tags = self.file.tags
        own = tags.get("PerFrameFunctionalGroupsSequence") or []
        groups = [own[self.number]] if self.number < len(own) else []
        groups += tags.get("SharedFunctionalGroupsSequence") or []
        holders = [*(item for each in groups for item in each.get(_GROUPS[name]) or []), tags]
        holders += tags.get("DetectorInformationSequence") or []  # where SPECT keeps its position
        return next((each.get(name) for each in holders if each.get(name) not in (None, "")), None)


def read_header(path: str) -> Header:
    return Header(path, read_tags(path, stop_before_pixels=True))


def read_tags(path: str, stop_before_pixels: bool) -> Any:
    pydicom = reader_for("DICOM", "pydicom")
    try:
        tags = pydicom.dcmread(path, force=True, stop_before_pixels=stop_before_pixels)
    except Exception as error:
        if isinstance(error, MemoryError) or getattr(error, "strerror", None):
            raise
        raise OSError(f"'{os.path.basename(path)}' is truncated or damaged") from error
    if not tags.file_meta.get("TransferSyntaxUID"):
        is_implicit, uids = tags.original_encoding[0], pydicom.uid
        syntax = uids.ImplicitVRLittleEndian if is_implicit else uids.ExplicitVRLittleEndian
        tags.file_meta.TransferSyntaxUID = syntax
    return tags


def _no_pixels(kind: str) -> str:
    if "Structure Set" in kind:
        return (
            "is an RTSTRUCT, which holds contours and no pixels. Convert each to a mask: "
            "plastimatch convert --input FILE --referenced-ct SCAN --output-prefix masks "
            "--prefix-format nrrd"
        )
    how = " Pass the folder that it lies in." * ("Directory" in kind)
    return f"holds no pixels: it is DICOM's {kind}.{how}"
