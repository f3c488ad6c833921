"""Warnings as data: their kinds, the flag on a row, and the record that travels from there to the report."""
