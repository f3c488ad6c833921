"""Fast prediction of many rows."""
