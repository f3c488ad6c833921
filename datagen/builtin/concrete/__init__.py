"""Concrete slabs, sections, columns and frames as models."""
