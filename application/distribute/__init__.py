"""Files for clients."""
