"""The store, files, clients and wiring."""
