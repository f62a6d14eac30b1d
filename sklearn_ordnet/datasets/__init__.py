"""Generators of synthetic surfaces, and loaders of sample textures and image folders."""

from ._fbm import make_fbm_surfaces
from ._ising import make_ising_surfaces
from ._loaders import find_images, load_image_folder
from ._noise import add_salt_and_pepper
from ._ornaments import make_ornaments
from ._samples import load_sample_textures

__all__ = [
    "add_salt_and_pepper",
    "find_images",
    "load_image_folder",
    "load_sample_textures",
    "make_fbm_surfaces",
    "make_ising_surfaces",
    "make_ornaments",
]
