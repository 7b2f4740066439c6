"""Proving the record: replay, and checks of signatures."""
