"""Our own columns and each publisher's, read as rows of a kind of input."""
