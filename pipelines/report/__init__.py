"""What a run leaves for people to read: the page, figures, tables and their wording."""
