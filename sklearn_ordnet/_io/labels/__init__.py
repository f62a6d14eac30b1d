"""Labels and masks, as paint programs, ImageJ, napari, CVAT, QGIS and 3D Slicer save them."""

from .label_image import LabelImage
from .masks import bounding_box, counted_voxels
from .matching import Hexadecimal, match_colours, settle_palette
from .numbering import number_pixels, region_numbers
from .segments import as_labels, as_mask
