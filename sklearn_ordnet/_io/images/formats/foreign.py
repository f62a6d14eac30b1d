"""Formats that are recognised but not read, each with the line that loads it."""

import re
import zlib
from contextlib import suppress
from typing import NoReturn

from ...._core.messages import in_python

RAW = "camera raw"
_HDF5 = rb"\x89HDF\r\n\x1a\n"
_FORMATS = {
    "DICOM": (rb".{128}DICM", "pydicom.dcmread(path).pixel_array"),
    "NIfTI": (rb".{344}n[+i]1\0|....n[+i]2\0", "nibabel.load(path).get_fdata()"),
    "NRRD": (rb"NRRD000", "nrrd.read(path)[0]"),
    "MATLAB 7.3 (HDF5)": (rb"MATLAB 7\.3", "h5py.File(path)[variable_name][()].T"),
    "HDF5": (_HDF5 + rb"|.{512}" + _HDF5, "h5py.File(path)[dataset_name][()]"),
    "HEIC": (rb"....ftyp(....){0,8}he[iv][cxms]", "numpy.asarray(pillow_heif.open_heif(path))"),
    RAW: (
        rb"II\*\0....CR\x02|....ftypcrx |FUJIFILMCCD-RAW|IIR[OS]|MMOR|IIU\0",
        "rawpy.imread(path).postprocess()",
    ),
}


def refuse_foreign(head: bytes) -> None:
    if head.startswith(b"\x1f\x8b"):  # as in .nii.gz
        with suppress(zlib.error):
            head = zlib.decompressobj(wbits=31).decompress(head, len(head) + 1024)
    for name, (signature, _) in _FORMATS.items():
        if re.match(signature, head, re.DOTALL):
            refuse(name)


def refuse(name: str) -> NoReturn:
    raise OSError(
        f"it is in the {name} format. Save it as TIFF or .npy."
        + in_python(f" In Python, you can load it as an array: {_FORMATS[name][1]}.")
    )
