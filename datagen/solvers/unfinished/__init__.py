"""Noticing that a run stopped short, although it ended without an error."""
