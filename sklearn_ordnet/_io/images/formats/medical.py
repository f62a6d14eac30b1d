"""NIfTI and NRRD files, through nibabel and pynrrd."""

import importlib
import re
import zlib
from contextlib import suppress
from typing import Any

import numpy as np

from .picture import UnsupportedImage, Voxels

_SIGNATURES = {
    "DICOM": rb".{128}DICM",
    "NIfTI": rb".{344}n[+i]1\0|....n[+i]2\0",
    "NRRD": rb"NRRD000",
}
_FROM_RAS = np.diag([-1.0, -1, 1, 1])


def medical_format(head: bytes) -> str | None:
    if head.startswith(b"\x1f\x8b"):  # as in .nii.gz
        with suppress(zlib.error):
            head = zlib.decompressobj(wbits=31).decompress(head, len(head) + 1024)
    matches = (name for name, each in _SIGNATURES.items() if re.match(each, head, re.DOTALL))
    return next(matches, None)


def reader_for(kind: str, module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ModuleNotFoundError(
            f"Reading {kind} needs the extra 'medical'. In the library's checkout, run "
            "pip install '.[medical]'. Or anywhere, pip install nibabel pynrrd pydicom."
        ) from None


def open_nifti(path: str) -> Voxels:
    image = reader_for("NIfTI", "nibabel").load(path)
    shape, header = _three_axes(image.shape), image.header
    is_placed = header["sform_code"] or header["qform_code"]
    voxels = image.dataobj.reshape(shape)  # which applies the slope and the intercept
    if voxels.dtype.names:
        raise UnsupportedImage("holds colours. Save one channel.")
    affine = _FROM_RAS @ image.affine if is_placed else None
    return Voxels(shape[::-1], lambda slices: voxels[..., slices].T, affine)


def open_nrrd(path: str) -> Voxels:
    array, header = reader_for("NRRD", "nrrd").read(path, index_order="C")
    kinds = set(header.get("kinds", [])) - {"domain", "space", "???", "none"}
    if kinds and array.ndim <= 3:
        raise UnsupportedImage(f"has an axis of the kind {min(kinds)}, not three of space.")
    shape = array.shape[::-1]
    while kinds and len(shape) > 3 and shape[0] == 1:  # a list of one segment
        shape = shape[1:]
    return Voxels.of(array.reshape(_three_axes(shape)[::-1]), _nrrd_affine(header))


def _nrrd_affine(header: dict[str, Any]) -> np.ndarray | None:
    steps = np.array(header.get("space directions", [[np.nan]]), float)
    steps = steps[np.isfinite(steps).all(axis=1)]
    if steps.shape != (3, 3):
        return None
    affine = np.eye(4)
    affine[:3, :3], affine[:3, 3] = steps.T, header.get("space origin", 0)
    space = header.get("space", "").upper()
    letters = "".join(word[:1] for word in space.split("-")) if "-" in space else space
    affine[:2] *= np.where([[letters[:1] == "R"], [letters[1:2] == "A"]], -1, 1)
    return affine


def _three_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    if max(shape[3:], default=1) > 1:
        raise UnsupportedImage(
            f"is {len(shape)}D, with the shape {shape}. Save each time, channel or segment as a "
            "volume of its own."
        )
    return (*shape, 1, 1)[:3]
