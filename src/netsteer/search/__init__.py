"""Searches over sets. They know only an objective and a constraint."""
