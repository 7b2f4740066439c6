"""Recorded inputs, arranged to answer what was known about a day."""
