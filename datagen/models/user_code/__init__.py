"""What can be told of a user's Python code: its files, what it reads and returns, and whether it has changed."""
