"""The calculations of the built-in models, written out so that a checker can repeat them from a report."""
