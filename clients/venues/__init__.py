"""Starting a venue in a process of its own."""
