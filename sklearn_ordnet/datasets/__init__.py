"""Generators of synthetic surfaces, and loaders of sample textures, folders and sheets."""

from ._fbm import make_fbm_surfaces
from ._ising import make_ising_surfaces
from ._loaders import find_images, load_image_folder
from ._noise import add_salt_and_pepper
from ._ornaments import make_ornaments
from ._samples import load_sample_textures
from ._table import load_image_table

__all__ = [
    "add_salt_and_pepper",
    "find_images",
    "load_image_folder",
    "load_image_table",
    "load_sample_textures",
    "make_fbm_surfaces",
    "make_ising_surfaces",
    "make_ornaments",
]
