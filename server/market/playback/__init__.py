"""Playback of recorded days, paced by the venue's clock."""
