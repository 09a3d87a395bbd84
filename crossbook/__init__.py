"""Crossbook: a Nasdaq equities exchange simulator. Not affiliated with Nasdaq."""

__version__ = "0.1.0"
