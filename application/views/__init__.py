"""Reads. Each gives typed rows and records nothing."""
