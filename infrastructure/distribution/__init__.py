"""A distributed folder: its file formats, writing it, and checking it."""
