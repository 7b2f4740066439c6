"""The unit of work, an index's history, and recalculating it."""
