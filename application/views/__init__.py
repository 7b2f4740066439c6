"""Reads. Each gives plain rows and records nothing."""
