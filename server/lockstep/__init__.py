"""Venue time that moves only when every algo has dealt with all that it was sent."""
