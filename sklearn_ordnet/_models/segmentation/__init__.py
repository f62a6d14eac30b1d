"""From painted images to a label for every pixel, by a `fine` model or a `coarse` one.

Both learn from `Examples`, and give probabilities for one `Patch` at a time. `detail` chooses.
"""
