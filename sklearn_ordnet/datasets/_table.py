"""Images, targets and groups from a sheet."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from .._io.images import FileOptions, check_path
from .._io.sheets import Sheet, read_sheet, typed_targets
from ._loaders import list_images


def load_image_table(
    path: str | os.PathLike[str],
    target: str,
    *,
    file: str | None = None,
    group: str | None = None,
    mask: Any = None,
    crop: Any = None,
    volumes: bool = False,
) -> Bunch:
    """List the images that a CSV, TSV or xlsx sheet names, with a target for each.

    Parameters
    ----------
    path : str or path
    target : str
        The column of labels or numbers. Letter case and stray spaces in a name do not matter.
    file : str, optional
        The column that names the images, relative to the sheet. By default, the one that does.
    group : str, optional
        The column that says which specimen an image is from.
    mask, crop, volumes
        As in `find_images`. A volume may be a folder of slices.

    Returns
    -------
    data : Bunch
        ``images`` is as from `find_images`. ``target`` holds numbers if the whole column does, and
        otherwise text; a code such as 007 is text. ``groups`` is text, or None without ``group``.

    See Also
    --------
    load_image_folder : Classes from sub-folders.
    find_images : Files without labels.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from sklearn_ordnet.datasets import load_image_table
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     pathlib.Path(folder, "a.png").touch()
    ...     _ = pathlib.Path(folder, "sheet.csv").write_text("Image;Hardness\\na;2,5")
    ...     load_image_table(pathlib.Path(folder, "sheet.csv"), "hardness").target
    array([2.5])
    """
    options = FileOptions(mask, crop, volumes=volumes)
    sheet = read_sheet(Path(check_path("path", path)).expanduser(), target, file, group, volumes)
    return labelled_images(sheet, typed_targets(sheet), options)


def labelled_images(sheet: Sheet, targets: Any, options: FileOptions) -> Bunch:
    samples = set(options.samples(sheet.files))
    rows = np.flatnonzero([file in samples for file in sheet.files])
    images, owners = list_images([sheet.files[row] for row in rows.tolist()], options)
    groups = None if sheet.groups is None else np.array(sheet.groups)[rows[owners]]
    return Bunch(images=images, target=np.array(targets)[rows[owners]], groups=groups)
