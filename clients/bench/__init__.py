"""The load generator behind `crossbook bench`, and the peers it compares us with."""
