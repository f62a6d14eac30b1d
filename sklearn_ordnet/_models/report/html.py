"""What every report is made of: one HTML file of bounded size, with no script and no link out."""

import base64
import html
import io
import os
from collections.abc import Iterable
from typing import Any, BinaryIO

from PIL import Image

from ..._io.images import as_image_file

SIDE = 128  # of a small picture

_MOST_LETTERS = 80
_HEAD = f"""<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body {{ font: 15px/1.4 system-ui, sans-serif; color: #222; background: #fff; max-width: 76em;
  margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }}
table {{ border-collapse: collapse; overflow-wrap: normal }}
th {{ text-align: left; font-weight: 600; padding: 2px 12px 2px 0 }}
.matrix {{ overflow-x: auto; font-size: 13px }}
.matrix td {{ text-align: center; min-width: 2.4em; height: 2em; border: 1px solid #eee }}
.matrix thead th {{ writing-mode: vertical-rl; rotate: 180deg; padding: 6px 0 }}
.row {{ display: flex; flex-wrap: wrap; gap: 10px }}
section {{ margin-right: 20px }} h3 {{ margin: 6px 0; font-size: 15px; max-width: 30em }}
figure {{ margin: 0; width: {SIDE}px; font-size: 12px }} small {{ color: #666 }}
img {{ width: {SIDE}px; height: {SIDE}px; object-fit: contain; display: block }}
.large figure {{ flex: 1 1 260px; max-width: 512px }}
.large img {{ width: 100%; height: auto }}
.scores td, .scores thead th {{ text-align: right; padding: 2px 0 2px 18px }}
.key {{ display: inline-block; width: 1em; height: 1em; margin-right: 6px; vertical-align: -2px }}
svg {{ max-width: 460px; font-size: 12px }}
</style>
"""


def write_html(file: BinaryIO, title: str, summary: dict[str, str], parts: Iterable[str]) -> None:
    rows = "".join(f"<tr><th>{name}<td>{text(value)}" for name, value in summary.items())
    top = f"{_HEAD}<title>{text(title)}</title><h1>{text(title)}</h1><table>{rows}</table>"
    file.write("\n".join([top, *parts]).encode("utf-8", "replace"))


def row(items: Iterable[str], style: str = "") -> str:
    return f'<div class="row{style and " " + style}">{"".join(items)}</div>'


def figure(picture: Image.Image, caption: str, quality: int = 80) -> str:
    picture.save(file := io.BytesIO(), "JPEG", quality=quality)
    source = "data:image/jpeg;base64," + base64.b64encode(file.getvalue()).decode()
    return f'<figure><img alt="" src="{source}"><figcaption>{caption}</figcaption></figure>'


def short_name(image: Any) -> str:
    """Return a file's name with its folder's, or nothing if the image is no file."""
    if not (file := as_image_file(image)):
        return ""
    page = "" if file.page is None else f", page {file.page}"
    return "/".join(file.path.split(os.sep)[-2:]) + page


def text(value: Any) -> str:
    """Everything that a user wrote passes through here."""
    text, half = str(value), _MOST_LETTERS // 2
    return html.escape(text if len(text) <= _MOST_LETTERS else f"{text[:half]}…{text[-half:]}")
