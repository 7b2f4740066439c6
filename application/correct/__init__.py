"""Mending errors: inputs, single prices, restatement."""
