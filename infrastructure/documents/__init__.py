"""Documents for people: notices and the oversight pack."""
