"""Any array-like as an array of real numbers."""

from typing import Any

import numpy as np


def as_array(image: Any) -> np.ndarray:
    """`numpy.asarray`, but keeping the mask of a masked array, lazy or not, or of masked rows."""
    if hasattr(image, "__dask_graph__"):
        image = image.compute()
    if isinstance(image, list | tuple) and any(map(np.ma.isMaskedArray, image)):
        return np.ma.stack(image)
    array = np.asanyarray(image)
    return array if np.ma.isMaskedArray(array) else np.asarray(array)


def as_pixels(image: Any, name: str, *, convert: bool = True) -> np.ndarray:
    """Return an array of real numbers; with ``convert``, in a dtype that the kernels take."""
    try:
        array = as_array(image)
        if array.dtype == object and array.ndim:
            array = _from_objects(array)
    except (TypeError, ValueError, LookupError) as error:  # whose text may quote the data
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(
            f"{name} is not a rectangular array of numbers. The argument must be a string that "
            "names a file, a PIL image, or rows of equal length that hold real numbers."
        ) from None
    if array.dtype.kind == "c":
        raise ValueError(
            f"Complex data not supported: {name} has dtype {array.dtype}, whose values have no "
            "order. Use their modulus or real part."
        )
    if array.dtype.kind not in "biuf" and array.ndim:
        raise TypeError(f"{name} has dtype {array.dtype}; pixels must be real numbers.")
    return _in_kernel_dtype(array, name) if convert else array


def _from_objects(array: np.ndarray) -> np.ndarray:
    # Whole numbers stay integers, since floats would merge neighbours above 2**53.
    values = np.ma.filled(array, 0)
    numbers = np.array(values.tolist())
    if numbers.dtype.kind not in "biufc":
        numbers = values.astype(np.float64)
    return np.ma.array(numbers, mask=np.ma.getmask(array)) if np.ma.is_masked(array) else numbers


def _in_kernel_dtype(array: np.ndarray, name: str) -> np.ndarray:
    if array.dtype == bool:
        return array.astype(np.uint8)
    if array.dtype.kind == "f" and array.dtype.itemsize == 2:
        return array.astype(np.float32)
    if array.dtype.char == "g":
        narrow = array.astype(np.float64)
        if np.ma.filled((narrow != array) & ~np.isnan(array), False).any():
            raise ValueError(
                f"{name} has {array.dtype} values that float64 cannot hold. Round them to "
                "float64 first."
            )
        return narrow
    return array.astype(array.dtype.newbyteorder("="), copy=False)
