"""Label images, as paint programs, ImageJ, napari, CVAT and QGIS save them."""

from .label_image import LabelImage
from .matching import Hexadecimal, match_colours, settle_palette
from .reading import read_labels, read_regions
