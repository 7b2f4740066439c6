"""Comparing delivered rows with the record, and recording them."""
