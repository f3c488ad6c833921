"""Seeded reliability problems with exact answers, and a count of how often each method holds them."""
