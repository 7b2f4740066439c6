"""Bond mathematics, vectorised over securities and days."""
