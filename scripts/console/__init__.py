"""The review console: read-only pages and a JSON API."""
