"""Each file format, read as a grid of cells."""
