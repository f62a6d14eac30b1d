"""A DICOM file's frames: decoded, and then in the units that the file gives them."""

from typing import Any

import numpy as np

from ..extras import reader_for
from ..picture import Picture, check_length, check_voxels
from .headers import Frame, Header, read_tags

# pydicom would need a further package for these transfer syntaxes.
_CODECS = {
    "1.2.840.10008.1.2.4.57": "jpegsof3_decode",  # JPEG Lossless
    "1.2.840.10008.1.2.4.70": "jpegsof3_decode",
    "1.2.840.10008.1.2.4.80": "jpegls_decode",
    "1.2.840.10008.1.2.4.81": "jpegls_decode",
}
_EXTENDED_JPEG = "1.2.840.10008.1.2.4.51"


def stored_values(file: Header) -> np.ndarray:
    """Decode all frames at once. Finding a single one would mean parsing the file again."""
    check_voxels((file.n_frames, file.tags.Rows, file.tags.Columns))
    tags = read_tags(file.path, stop_before_pixels=False)
    syntax, n_samples = tags.file_meta.TransferSyntaxUID, tags.get("SamplesPerPixel", 1)
    shape = (file.n_frames, tags.Rows, tags.Columns, *[n_samples] * (n_samples > 1))
    if not any(f"{kind}PixelData" in tags for kind in ("", "Float", "DoubleFloat")):
        raise OSError(f"'{file.name}' is truncated")
    codec = "jpeg8_decode" if syntax == _EXTENDED_JPEG and n_samples == 1 else _CODECS.get(syntax)
    try:
        return _decode(tags, codec, shape) if codec else tags.pixel_array.reshape(shape)
    except MemoryError:
        raise
    except Exception as error:
        raise OSError(f"in '{file.name}', {error}") from error


def rescaling(frame: Frame) -> tuple[float, float]:
    """Return the slope and the intercept."""
    if "Parametric Map" in frame.file.kind and (slope := frame.get("RealWorldValueSlope")):
        return float(slope), float(frame.get("RealWorldValueIntercept") or 0)
    slope = frame.file.tags.get("DoseGridScaling") or frame.get("RescaleSlope") or 1
    return float(slope), float(frame.get("RescaleIntercept") or 0)


def black_plus_white(frame: Frame) -> float:
    """Return the sum of the least and the largest value that the frame could hold."""
    tags, (slope, intercept) = frame.file.tags, rescaling(frame)
    if tags.get("ModalityLUTSequence"):
        return 2 ** tags.ModalityLUTSequence[0].LUTDescriptor[2] - 1
    stored = -1 if tags.get("PixelRepresentation") else 2 ** tags.get("BitsStored", 0) - 1
    return stored * slope + 2 * intercept


def interpret(stored: np.ndarray, frame: Frame, is_scaled: bool, mirror: float) -> Picture:
    """``is_scaled`` and ``mirror``, from which MONOCHROME1 is subtracted, are those of a series."""
    pydicom, tags = reader_for("DICOM", "pydicom"), frame.file.tags
    if tags.PhotometricInterpretation == "PALETTE COLOR":
        return Picture(pydicom.pixels.apply_color_lut(stored, tags))
    if stored.ndim == 3:
        return Picture(stored.copy())
    if tags.get("ModalityLUTSequence"):
        values = pydicom.pixels.apply_modality_lut(stored, tags)
    elif is_scaled:
        slope, intercept = rescaling(frame)
        values = stored * slope + intercept
    else:
        values = stored.copy()
    if tags.PhotometricInterpretation == "MONOCHROME1":  # in which the least value is white
        values = values.dtype.type(mirror) - values
    return Picture(values, _padding(stored, tags), kind="array")


def _padding(stored: np.ndarray, tags: Any) -> np.ndarray | None:
    """Find the pixels beyond the reconstructed circle, which hold no measurement."""
    prefix = {"f": "Float", "d": "DoubleFloat"}.get(stored.dtype.char, "")
    given = [tags.get(f"{prefix}PixelPadding{each}") for each in ("Value", "RangeLimit")]
    if given[0] in (None, b""):
        return None
    numbers = [int.from_bytes(x, "little") if isinstance(x, bytes) else x for x in given]
    # Some scanners write a negative value as unsigned, and the cast undoes that.
    ends = np.array([each for each in numbers if each is not None]).astype(stored.dtype)
    found = (stored >= ends.min()) & (stored <= ends.max())
    return found if found.any() else None


def _decode(tags: Any, codec: str, shape: tuple[int, ...]) -> np.ndarray:
    import imagecodecs

    pydicom = reader_for("DICOM", "pydicom")
    frames = list(pydicom.encaps.generate_frames(tags.PixelData, number_of_frames=shape[0]))
    check_length(shape[0], len(frames))
    out = np.empty(shape, f"u{tags.BitsAllocated // 8}")
    for plane, frame in zip(out, frames, strict=True):
        if not frame.rstrip(b"\0\xff").endswith(b"\xff\xd9"):  # the decoder would make up the rest
            raise OSError("a frame is truncated")
        plane[...] = getattr(imagecodecs, codec)(frame).reshape(shape[1:])
    if tags.PhotometricInterpretation.startswith("YBR_FULL"):
        return pydicom.pixels.convert_color_space(out, "YBR_FULL", "RGB")
    # JPEG knows no sign. Shifting the unused bits out and back extends it.
    n_unused, kind = tags.BitsAllocated - tags.BitsStored, "i" if tags.PixelRepresentation else "u"
    return (out << n_unused).view(f"{kind}{out.itemsize}") >> n_unused
