"""The Python API: DataFrames in and out."""
