"""What an order may be and where it may trade. Nothing here changes a book."""
