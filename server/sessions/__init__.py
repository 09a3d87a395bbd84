"""One session of the venue: running it, journaling it, and running it again."""
