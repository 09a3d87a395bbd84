"""The typed venue configuration and its loader."""
