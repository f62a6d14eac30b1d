"""TextureSegmenter on micrographs and on mosaics of textures."""
