"""Measuring a market, real or ours, and fitting a profile to it."""
