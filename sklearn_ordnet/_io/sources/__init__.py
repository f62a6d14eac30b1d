"""A file, a folder of slices or an array: its pixels, its position and its files."""

from .files import file_state, files_behind, is_litter, is_note
from .laying import Laid, check_no_misfit, lay_by_name, lay_by_position
from .resampling import Resampling
from .slices import PREVIEW, SliceFiles
from .source import Source, count_pages, opened, read_file
