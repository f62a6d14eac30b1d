"""From a few painted strokes to a label for every pixel."""
