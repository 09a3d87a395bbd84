"""The console: the page's files, and what the venue remembers for it."""
