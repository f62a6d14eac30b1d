"""JPEG 2000 files, through imagecodecs. Pillow would cut deep colour to 8 bits."""

import re
import struct
from typing import BinaryIO

from .conventions import at_least_8_bits, cmyk_to_rgb, with_alpha_last
from .picture import Pages, Picture, check_size

_CODESTREAM = b"\xff\x4f\xff\x51"


def open_jpeg2000(file: BinaryIO) -> Pages:
    return Pages(1, lambda _: _decode(file.read()))


def _decode(data: bytes) -> Picture:
    from imagecodecs import jpeg2k_decode

    start = 0 if data.startswith(_CODESTREAM) else data.find(b"jp2c" + _CODESTREAM) + 4
    if not data.startswith(_CODESTREAM, start):
        raise OSError("the file holds no image; it may be truncated")
    right, bottom, left, top, depth = struct.unpack_from(">8x4I18xB", data, start)
    check_size(bottom - top, right - left)
    pixels, boxes = jpeg2k_decode(data, numthreads=1), data[:start]
    if depth < 7 and b"pclr" not in boxes:  # the depth is stored less 1
        pixels = at_least_8_bits(pixels, 2 ** (depth + 1) - 1)
    if re.search(rb"(?s)colr\x01..\0\0\0\x0c", boxes):
        return Picture(cmyk_to_rgb(pixels))
    if b"cdef" in boxes:  # which says that a channel is alpha
        return with_alpha_last(pixels)
    return Picture(pixels, kind="colour" if pixels.shape[2:] in ((3,), (4,)) else "bands")
