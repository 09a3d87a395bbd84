"""The exchange's rules: commands and time in, events out."""
