"""Certifying a firm's own client: the venue plays a checklist, and judges what it sees."""
