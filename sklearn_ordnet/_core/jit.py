"""The decorator that compiles every kernel."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_SUBKERNELS: set[int] = set()


class _ForgivingCache(FunctionCache):
    """What ``cache=True`` sets up, except that a full disk or a damaged file costs only time."""

    def _index_key(self, *key: Any) -> Any:
        """Numba watches only a kernel's own file, so add those of the subkernels it imports."""
        imported = {
            each.__code__.co_filename
            for each in self._py_func.__globals__.values()
            if id(each) in _SUBKERNELS
        }
        return super()._index_key(*key), tuple(
            map(os.path.getmtime, sorted(imported - {self._py_func.__code__.co_filename}))
        )

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with suppress(OSError):
            super().save_overload(*entry)


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile a serial function that releases the GIL, cached on disk where that is possible.

    Kernels never use ``parallel=True``, which aborts under the threads and forks of a grid
    search.
    """
    compiled: Any = numba.njit(**_OPTIONS, **options)(function)
    with suppress(RuntimeError):  # no folder to cache in is writable
        compiled._cache = _ForgivingCache(function)
    return compiled


def summing_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel whose sums of floats may be reordered, and so vectorised. Runs still agree."""
    return kernel(function, fastmath={"reassoc", "contract"})


def subkernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part that only kernels call. It compiles sooner without a way in from Python."""
    _SUBKERNELS.add(id(function))
    return register_jitable(**_OPTIONS)(function)


def frozen(array: np.ndarray) -> np.ndarray:
    """Return the array C-ordered and read-only, so that a kernel compiles once for its dtype."""
    view = np.ascontiguousarray(array).view() if array.flags.aligned else np.array(array, order="C")
    view.flags.writeable = False
    return view
