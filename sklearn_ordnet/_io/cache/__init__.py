"""A folder that keeps what was computed for each image."""

from .keys import array_key, file_key, job_key
from .store import Store, check_memory
