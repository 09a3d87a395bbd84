"""Certification: YAML scenarios run against a venue over its sockets."""
