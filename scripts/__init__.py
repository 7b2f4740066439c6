"""The command line and the review console."""
