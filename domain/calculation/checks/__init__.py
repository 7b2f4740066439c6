"""Checks on inputs, and what they mean for an index."""
