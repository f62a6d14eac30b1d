"""PGM and PPM files. Pillow would rescale their values, and cut 16-bit colour to 8 bits."""

import re
from pathlib import Path

import numpy as np

from .limits import UnsupportedImage, check_size
from .pillow import read_with_pillow

_NUMBER = rb"(?:\s|#[^\r\n]*[\r\n])+(\d+)"
_HEADER = re.compile(rb"P([2356])" + 3 * _NUMBER + rb"\s")


def read_netpbm(path: str) -> np.ndarray:
    with open(path, "rb") as file:
        header = _HEADER.match(file.read(2**16))
    if header is None:  # a bitmap, or a damaged header that Pillow will name
        return read_with_pillow(path, "PPM")
    kind, width, height, white = map(int, header.groups())
    check_size(height, width)
    shape = (height, width, 3) if kind in (3, 6) else (height, width)
    size, dtype = int(np.prod(shape)), np.dtype(">u2" if white > 255 else "u1")

    body = Path(path).read_bytes()[header.end() :]
    if kind in (2, 3):
        words = re.sub(rb"#[^\r\n]*", b"", body).split()
        values, rest = np.array(words[:size]).astype(np.int64), b"".join(words[size:])
    else:
        values = np.frombuffer(body, dtype, min(size, len(body) // dtype.itemsize))
        rest = body[values.nbytes :]
    if values.size < size:
        raise OSError("the file is truncated")
    if re.match(rb"\s*P[1-6]", rest):
        raise UnsupportedImage("is a stack of images, not one. Save each in a file of its own.")
    if rest.strip() or (size and values.max() > white):
        raise OSError("its pixels do not match its header")
    return values.astype(dtype).reshape(shape)
