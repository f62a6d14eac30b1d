"""What each setting in a model file must look like, so that damage shows when it is opened."""

import math
from collections.abc import Callable
from typing import Any

from .._io.images import NAN_POLICIES

_Check = Callable[[Any], bool]


def check_settings(settings: dict[str, Any]) -> None:
    for name, value in settings.items():
        if name in _FORMS and not _FORMS[name](value):
            raise ValueError(f"its setting '{name}' is not valid.")


def _of(*types: type) -> _Check:
    return lambda value: type(value) in types


def _optional(check: _Check) -> _Check:
    return lambda value: value is None or check(value)


def _each(check: _Check) -> _Check:
    return lambda value: type(value) is tuple and all(map(check, value))


def _fields(*checks: _Check) -> _Check:
    return lambda value: (
        type(value) is tuple
        and len(value) == len(checks)
        and all(check(each) for check, each in zip(checks, value, strict=True))
    )


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _is_count(value: Any) -> bool:
    return type(value) is int and value >= 0


_FOUR = _fields(*[_is_number] * 4)
_FORMS: dict[str, _Check] = {
    "colours": _each(_fields(_of(int), _of(int))),
    "crop": _optional(_fields(*[_is_count] * 4)),
    "detail": lambda value: value in ("coarse", "fine"),
    "exposure": _fields(_is_count, _of(bool), _is_number, _is_number, _each(_is_number)),
    "has_color": _of(bool),
    "has_masks": _of(bool),
    "image_shape": _optional(_fields(_of(int), _of(int))),
    "labels": _optional(_of(str)),
    "mask": _optional(_of(str)),
    "mask_label": _of(int, str),
    "n_colours": _is_count,
    "n_levels": _is_count,
    "nan_policy": lambda value: value in NAN_POLICIES,
    "sharpness": lambda value: value == ((), ()) or _fields(_FOUR, _FOUR)(value),
    "size": _is_count,
    "unlabeled": _optional(_of(int)),
}
