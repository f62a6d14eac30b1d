import numpy as np
from PIL import Image
from skimage.data import astronaut, gravel

from sklearn_ordnet._io.images import read_labels
from sklearn_ordnet._io.labels import match_colours

GREY, PHOTO = gravel()[:150, :200], astronaut()[100:250, 100:300]
ROWS, COLUMNS = np.indices(GREY.shape)
COLOURS = np.uint8([[0, 0, 0], [255, 0, 0], [0, 160, 0], [40, 80, 255]])
CODES = [0, 0xFF0000, 0x00A000, 0x2850FF]


def strokes(width=12):
    """Two wavy strokes of each of three classes."""
    across = COLUMNS + 6 * np.sin(ROWS / 11) - 15
    is_painted = (across % 30 < width) & (across > 0) & (across < 180) & (abs(ROWS - 75) < 55)
    return (is_painted * (1 + across // 30 % 3)).astype(np.uint8)


def with_palette(indices, colours):
    picture = Image.fromarray(np.uint8(indices))
    picture.putpalette(np.uint8(colours).tobytes())
    return picture


def saved(pixels, name, **options):
    (pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)).save(name, **options)
    return name


def read(*files, image=GREY, unlabeled=0):
    """Return each one's numbers, with -1 where it is blank."""
    found = match_colours([read_labels(each, image, GREY.shape) for each in files], unlabeled, {})
    return [
        np.where(False if each.blank is None else each.blank, -1, each.numbers.astype(int))
        for each in found
    ]
