"""From the folders, files and patterns that a user names to a list of samples."""

from .folders import scan_folder
from .options import FileOptions, files_at
from .patterns import beside, split_name, without_companions
from .skipping import BAD_FILE, Skip, file_chunks, images_at, images_of, sift
from .volumes import VOLUME_EXTENSIONS, scan_volumes
