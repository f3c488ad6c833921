"""The capacity of slabs, columns and frames."""
