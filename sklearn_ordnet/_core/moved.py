"""Modules that stored pickles name, and where their content is now."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

_MOVED = {
    "_classifier": "_models.pipeline",
    "_images.image_file": "_io.images.image_file",
    "_network": "_ordinal.ordinal_network",
}


def keep_old_paths(package: str) -> None:
    """Nothing is imported until a pickle asks for a name."""
    for old, new in _MOVED.items():
        module = sys.modules[f"{package}.{old}"] = ModuleType(f"{package}.{old}")
        vars(module)["__getattr__"] = partial(_find, f"{package}.{new}")


def _find(module: str, name: str) -> Any:
    if name.startswith("__"):  # as `inspect` asks of every module
        raise AttributeError(name)
    return getattr(import_module(module), name)
