"""Indices calculated from a parent: other currencies, and futures."""
