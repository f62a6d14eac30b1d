"""AVIF files, through imagecodecs, which keeps their depth but does not rotate them."""

import re
import struct
from typing import BinaryIO

import numpy as np

from .conventions import with_alpha_last
from .picture import Pages, Picture, check_size


def open_avif(file: BinaryIO) -> Pages:
    data = file.read()
    boxes = _top_boxes(data)
    meta = boxes.get(b"meta", b"")

    def read(page: int) -> Picture:
        from imagecodecs import avif_decode

        for size in re.findall(rb"(?s)\x14ispe\0{4}(.{8})", meta):
            check_size(*struct.unpack(">II", size)[::-1])
        picture = with_alpha_last(avif_decode(data, index=page, numthreads=1))
        if turns := re.search(rb"(?s)\x09irot(.)", meta):
            picture = picture.map(lambda array: np.rot90(array, turns[1][0] & 3))
        if mirror := re.search(rb"(?s)\x09imir(.)", meta):
            picture = picture.map(lambda array: np.flip(array, mirror[1][0] & 1))
        return picture

    samples = re.search(rb"(?s)stsz.{8}(.{4})", boxes.get(b"moov", b""))  # of an animation
    return Pages(int.from_bytes(samples[1]) if samples else 1, read)


def _top_boxes(data: bytes) -> dict[bytes, bytes]:
    boxes, at = {}, 0
    while (size := int.from_bytes(data[at : at + 4])) >= 8:
        if (kind := data[at + 4 : at + 8]) != b"mdat":
            boxes[kind] = data[at : at + size]
        at += size
    return boxes
