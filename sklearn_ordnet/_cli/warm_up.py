"""Compiling, on another core, the kernels that a command will need later."""

import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SLOWER_THAN_LOADING = 1.0  # seconds
_SCRIPT = """
import gc, numpy
from sklearn_ordnet import GLCMFeatures, OrdinalNetworkFeatures
gc.disable()
for each in (OrdinalNetworkFeatures(), GLCMFeatures()):
    each.fit_transform([numpy.eye(64, dtype="uint8")])
"""


@contextmanager
def compiling_ahead(has_spare_core: bool) -> Iterator[threading.Timer]:
    """Yield a timer to cancel once the first kernels are ready.

    If it runs out, they were not in numba's cache, and a second process fills that with the rest.
    """
    helpers, quiet = [], subprocess.DEVNULL
    command = [sys.executable, "-P", "-c", _SCRIPT]
    timer = threading.Timer(
        _SLOWER_THAN_LOADING,
        lambda: helpers.append(subprocess.Popen(command, stdout=quiet, stderr=quiet)),
    )
    if has_spare_core:
        timer.start()
    try:
        yield timer
    finally:
        timer.cancel()
        if timer.is_alive():
            timer.join()
        for helper in helpers:
            helper.kill()
            helper.wait()
