"""DICOM, through pydicom: a file or a series of them, as pages."""

from collections.abc import Sequence

from ..picture import Pages
from .headers import DICOM_SIGNATURE, Header, read_header
from .segmentation import open_segmentation
from .series import open_series


def open_dicom(headers: Sequence[Header]) -> Pages:
    is_segmentation = len(headers) == 1 and headers[0].role == "segmentation"
    return open_segmentation(headers[0]) if is_segmentation else open_series(headers)
