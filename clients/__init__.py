"""Clients for every port of a venue."""
