"""The daily work: load, define, run."""
