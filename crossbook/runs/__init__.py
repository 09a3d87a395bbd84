"""`crossbook run`: an algo on a venue of its own for each seed or day, and how they all went."""
