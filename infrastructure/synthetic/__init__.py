"""A seeded, invented market for the demo and for tests."""
