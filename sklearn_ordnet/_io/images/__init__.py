"""Whatever ``X`` is, as validated stacks of grey images."""

from .batch import Batch, read_one, stacks_of_one
from .containers import as_batch, refuse_colour_image
from .decoding import cut_margins, name_of
from .folders import is_litter, scan_folder
from .formats import EXTENSIONS
from .image_file import ImageFile, as_image_file, check_path
from .listing import FileOptions, beside, files_at, without_companions
from .pictures import as_picture
from .skipping import BAD_FILE, Skip, file_chunks, images_at, sift
from .stack import COLORS, NAN_POLICIES, TOGETHER, Stack
from .volume import Volume, files_of, no_volumes, path_of, use_for_volumes
from .volume_listing import VOLUME_EXTENSIONS, scan_volumes, split_name
from .volume_stack import volume_labels, volume_stack
from .voxels import slice_files
from .warnings import ImageWarning, warn_once
