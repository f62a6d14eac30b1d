"""The readers that come with the extra ``medical``."""

import importlib
from typing import Any


def reader_for(kind: str, module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ModuleNotFoundError(
            f"Reading {kind} needs the extra 'medical'. In the library's checkout, run "
            "pip install '.[medical]'. Or anywhere, pip install nibabel pynrrd pydicom."
        ) from None
