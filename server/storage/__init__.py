"""A venue's files, and the records in them."""
