"""Imports run one way, and reach a core package only through its ``__init__``."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import sklearn_ordnet

PACKAGE = Path(sklearn_ordnet.__file__).parent
# A module may import from the layers before its own. Neighbours in one layer do not meet.
LAYERS = [
    {"_core", "_catalogue"},
    {"_filters", "_io", "_quantisation"},
    {"_glcm", "_lbp", "_ordinal"},
    {"_radiomics", "_texture"},
    {"_transformers"},
    {"_local"},
    {"_independence", "_models"},
    {"datasets"},
    {"plotting"},
    {"_cli"},
]
ORDINAL_STAGES = [
    {"window"},
    {"networks", "noise", "options", "patterns", "symbols"},
    {"allowed"},
    {"random_network", "symmetry"},
    {"counting"},
    {"columns", "measures"},
    {"ordinal_network"},
]
IO_STAGES = [
    {"grid", "pixels", "text", "overlays"},
    {"formats"},
    {"position", "sources"},
    {"labels"},
    {"images"},
    {"cache", "listing", "output"},
    {"rasters", "sheets"},
    {"tables"},
]
CORES = ("_filters", "_glcm", "_lbp", "_ordinal", "_quantisation", "_radiomics", "_texture")


def imports():
    """Yield (importer, imported) as tuples of names below the package, or of other packages."""
    for path in sorted(PACKAGE.rglob("*.py")):
        importer = path.relative_to(PACKAGE).with_suffix("").parts
        home = ".".join(["ours", *importer[:-1]])
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                names = [resolve_name("." * node.level + (node.module or ""), home)]
            else:
                names = [each.name for each in node.names] if isinstance(node, ast.Import) else []
            yield from ((importer, tuple(name.split("."))) for name in names)


OWN = [(source, target[1:]) for source, target in imports() if target[0] == "ours" and target[1:]]


@pytest.mark.parametrize(
    ("layers", "within"), [(LAYERS, ()), (IO_STAGES, ("_io",)), (ORDINAL_STAGES, ("_ordinal",))]
)
def test_imports_run_one_way(layers, within):
    height = {name: index for index, layer in enumerate(layers) for name in layer}
    height["__init__"], depth = len(layers), len(within)
    pairs = {
        (source[depth], target[depth])
        for source, target in OWN
        if source[:depth] == target[:depth] == within and len(target) > depth
    }
    assert len(pairs) > 10
    assert not {(a, b) for a, b in pairs if a != b and height[a] <= height[b]}


@pytest.mark.parametrize("core", ["_filters", "_ordinal", "_quantisation", "_texture"])
def test_a_core_has_one_door(core):
    assert {target for source, target in OWN if target[0] == core != source[0]} == {(core,)}


def test_the_cores_know_neither_scikit_learn_nor_files():
    used = {part for source, target in imports() if source[0] in CORES for part in target[:2]}
    assert "numpy" in used
    assert not used & {"sklearn", "_io", "PIL", "tifffile", "pathlib", "os"}
