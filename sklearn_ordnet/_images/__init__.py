"""Whatever ``X`` is, as validated stacks of grey images."""

from .batch import Batch, as_batch, read_one, refuse_colour_image
from .folders import find_images, is_litter
from .formats import EXTENSIONS
from .stack import COLORS, NAN_POLICIES, Stack
