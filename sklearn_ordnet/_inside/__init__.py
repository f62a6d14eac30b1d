"""A transformer's rows for parts of one image: a map of windows, or a table of regions."""
