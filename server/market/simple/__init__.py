"""The simple background market: a random walk with orders around it."""
