"""Correcting a surrogate's answer by runs of the true model."""
