"""PBM, PGM, PPM and PAM files. Pillow would rescale their values, and cut deep colour to 8 bits."""

import math
import re
from typing import BinaryIO, NamedTuple

import numpy as np

from .conventions import at_least_8_bits, with_alpha_last
from .picture import Pages, Picture, check_size

_COMMENT = rb"#[^\r\n]*[\r\n]"
_GAP = rb"(?:\s|%b)++" % _COMMENT
# Netpbm's programs end a number at a comment. Its manual ignores the comment, line end and all, so
# a number may go on after one. A file is read in the first of the two ways that fits its length.
_NUMBER_AND_END = [
    (_GAP + rb"(\d+)", rb"(?:\s|%b)" % _COMMENT),
    (_GAP + rb"(\d(?:\d|%b)*+)" % _COMMENT, rb"\s"),
]
_PAM = re.compile(rb"(?s)P7\s(.*?)\nENDHDR\r?\n")
_NEXT = re.compile(rb"\s*(?=P[1-7]|\Z)")


class _Header(NamedTuple):
    kind: int
    shape: tuple[int, int, int]
    white: int
    start: int  # of the pixels
    is_bands: bool = False

    @property
    def end(self) -> int:
        height, width, channels = self.shape
        row = (width + 7) // 8 if self.kind == 4 else width * channels * (1 + (self.white > 255))
        return self.start + height * row


def open_netpbm(file: BinaryIO) -> Pages:
    data = file.read()
    try:
        headers = _headers(data, *_NUMBER_AND_END[0])
    except Exception as error:
        try:
            headers = _headers(data, *_NUMBER_AND_END[1])
        except OSError:
            raise error from None
    return Pages(len(headers), lambda page: _decode(data, headers[page]))


def _headers(data: bytes, number: bytes, end: bytes) -> list[_Header]:
    headers, at = [], 0
    while at < len(data):
        headers.append(header := _header(data, at, number, end))
        check_size(*header.shape[:2])
        if header.kind <= 3:  # text, in which nothing that is not a number belongs to the pixels
            following = re.compile(rb"(?m)^P[1-7]\s|\Z").search(data, header.start)
            at = following.start() if following else len(data)
        elif header.end > len(data):
            raise OSError("the file is truncated")
        elif following := _NEXT.match(data, header.end):
            at = following.end()
        else:
            raise OSError("its pixels do not match its header")
    return headers


def _header(data: bytes, at: int, number: bytes, end: bytes) -> _Header:
    if pam := _PAM.match(data, at):
        fields = dict(re.findall(rb"(?m)^\s*([A-Z]+)[ \t]+(\w+)", pam[1]))
        *shape, white = (int(fields[key]) for key in (b"HEIGHT", b"WIDTH", b"DEPTH", b"MAXVAL"))
        is_bands = not fields.get(b"TUPLTYPE", b"").startswith((b"RGB", b"GRAY", b"BLACK"))
        return _Header(7, (shape[0], shape[1], shape[2]), white, pam.end(), is_bands)
    is_bitmap = data[at + 1 : at + 2] in b"14"
    match = re.compile(rb"P([1-6])" + (2 if is_bitmap else 3) * number + end).match(data, at)
    if not match:
        raise OSError("its header is damaged or truncated")
    numbers = [int(re.sub(_COMMENT, b"", each)) for each in match.groups()]
    kind, width, height, white = [*numbers, 1][:4]
    if not 0 < white < 2**16:
        raise OSError(f"its greatest value is given as {white}, outside 1 to 65535")
    return _Header(kind, (height, width, 3 if kind in (3, 6) else 1), white, match.end())


def _decode(data: bytes, header: _Header) -> Picture:
    kind, shape, white, start, is_bands = header
    size, dtype = math.prod(shape), np.dtype(">u2" if white > 255 else "u1")
    if kind <= 3:
        text = re.sub(_COMMENT, b" ", data[start:] + b"\n")
        digits = re.split(rb"[^\d\s]", text, maxsplit=1)[0]
        words = re.findall(rb"\d", digits) if kind == 1 else digits.split()
        if len(words) < size:
            raise OSError("the file is truncated")
        values: np.ndarray = np.array(words[:size] if kind == 1 else words).astype(np.int64)
    elif kind == 4:
        rows = np.frombuffer(data, np.uint8, header.end - start, start).reshape(shape[0], -1)
        values = np.unpackbits(rows, axis=1, count=shape[1])
    else:
        values = np.frombuffer(data, dtype, size, start)
    if values.size > size or values.max(initial=0) > white:
        raise OSError("its pixels do not match its header")
    values = 1 - values if kind in (1, 4) else values  # a bitmap's 1 is black
    pixels = at_least_8_bits(values.astype(dtype).reshape(shape), white)
    return Picture(pixels, kind="bands") if is_bands else with_alpha_last(pixels)
