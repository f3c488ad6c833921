"""Solvers that we cannot start: their rows go out in a table, a batch at a time, and come back with results."""
