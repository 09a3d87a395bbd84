"""`crossbook send`. Only `command` and `requests` are imported before it runs."""
