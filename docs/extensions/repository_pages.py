"""Pages from outside ``docs``: the README as the front page, and the notebooks as a gallery."""

import base64
import json
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

_ROOT = Path(__file__).parents[2]
_MARK = "<!-- the README -->"


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("config-inited", _write_gallery)
    app.connect("source-read", _rewrite)
    return {"parallel_read_safe": True}


def _rewrite(app: Sphinx, page: str, source: list[str]) -> None:
    """Links are written to work in the repository, and here lead to the same pages of the site."""
    if _MARK in source[0]:
        app.env.note_dependency(str(_ROOT / "README.md"))
        readme = (_ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")
        readme = readme.replace("](notebooks)", "](generated/gallery.md)")
        source[0] = source[0].replace(_MARK, readme)
    source[0] = source[0].replace("](../notebooks/", "](generated/").replace("](../docs/", "](../")


def _write_gallery(app: Sphinx, _: Any) -> None:
    (folder := Path(app.srcdir, "generated")).mkdir(exist_ok=True)
    for stale in folder.glob("*.ipynb"):
        stale.unlink()
    paths, cards = sorted(_ROOT.glob("notebooks/*.ipynb")), []
    for path in paths:
        (folder / path.name).write_bytes(path.read_bytes())
        cells = json.loads(path.read_bytes())["cells"]
        outputs = (each.get("data", {}) for cell in cells for each in cell.get("outputs", []))
        *_, picture = (each["image/png"] for each in outputs if "image/png" in each)
        (folder / f"{path.stem}.png").write_bytes(base64.b64decode(picture))
        title = cells[0]["source"][0].strip("# \n")
        options = f":img-top: {path.stem}.png\n:link: {path.stem}\n:link-type: doc"
        cards.append(f"```{{grid-item-card}} {title}\n{options}\n```\n")
    names = "\n".join(each.stem for each in paths)
    (folder / "gallery.md").write_text(
        "# Gallery\n\nEach is a Jupyter notebook in the repository's folder `notebooks`.\n\n"
        f"````{{grid}} 1 2 2 2\n:gutter: 3\n\n{''.join(cards)}````\n\n"
        f"```{{toctree}}\n:hidden:\n\n{names}\n```\n",
        "utf-8",
    )
