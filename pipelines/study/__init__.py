"""A study as a file or a dict: its keys, and the models of its steps."""
