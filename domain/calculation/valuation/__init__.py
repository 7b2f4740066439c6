"""What a security is worth on a day, whoever holds it."""
