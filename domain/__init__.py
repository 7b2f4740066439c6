"""Rules and mathematics. Nothing here does I/O or reads the clock."""
