"""Pixels to pixels. Nothing here knows scikit-learn, files or ordinal patterns."""

from .blur import blur
