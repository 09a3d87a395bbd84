"""A recorded day on our books, and where members' orders meet it."""
