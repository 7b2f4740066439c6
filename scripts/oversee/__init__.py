"""The committee's commands."""
