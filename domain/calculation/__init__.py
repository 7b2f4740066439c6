"""The calculation that every use case shares."""
