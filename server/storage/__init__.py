"""What a venue keeps on disk, and how it starts again from it."""
