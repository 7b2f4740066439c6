"""Cells read as numbers, dates, identifiers and words."""
