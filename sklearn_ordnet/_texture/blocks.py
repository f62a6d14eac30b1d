"""The blocks of columns that describe a texture, and what each one changes with."""

from typing import NamedTuple

from .._ordinal import pooled_edge_names
from .statistics import ORDERS, SHARES


class Block(NamedTuple):
    name: str
    columns: list[str]
    changes_with: tuple[str, ...] = ()


def _edges(*kinds: str) -> list[str]:
    return [f"{kind}_{edge}" for kind in kinds for edge in pooled_edge_names()]


def _quantiles(*kinds: str) -> list[str]:
    return [f"{kind}_q{round(100 * share):02}" for kind in kinds for share in SHARES]


_FILTERS = ("gradient", "laplacian", "saddle")
_COLOURS = ("red_blue", "magenta_green")

# In both lists the blocks of colour come last, and a grey image's description stops before them.
OF_IMAGE = [
    Block("brightness", _quantiles("brightness"), ("exposure",)),
    Block("colour", _quantiles(*_COLOURS), ("exposure", "color")),
    Block(
        "hue", [f"{each}_{part}" for each in _COLOURS for part in ("share", "spread")], ("color",)
    ),
]
OF_LEVEL = [
    Block("edges by contrast", _edges("smooth", "steep")),
    Block("edges by brightness", _edges("dark", "bright")),
    Block("shape", _quantiles(*(f"relative_{each}" for each in (*_FILTERS, "signed_laplacian")))),
    Block("contrast", _quantiles(*_FILTERS), ("exposure",)),
    Block(
        "anisotropy", [f"{each}{order}" for each in ("anisotropy", "coherence") for order in ORDERS]
    ),
    Block(
        "direction",
        [f"direction_{each}{order}" for each in ("cos", "sin") for order in ORDERS],
        ("rotation",),
    ),
    Block("edges of colour", _edges(*_COLOURS), ("color",)),
    Block("colour correlation", [f"{each}_correlation" for each in _COLOURS], ("color",)),
]
