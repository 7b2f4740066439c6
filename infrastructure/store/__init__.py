"""The append-only log and its read tables, on SQLite or PostgreSQL."""
