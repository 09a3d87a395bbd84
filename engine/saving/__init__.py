"""The engine's state as stored data, and back."""
