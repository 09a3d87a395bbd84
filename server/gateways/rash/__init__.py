"""RASH 1.1 and 1.0."""
