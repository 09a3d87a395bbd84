"""Continuous trading: placing, matching and repricing orders, whatever their type."""
