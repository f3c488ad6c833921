"""A building's annual probability of failure in fire, and the rating that it needs."""
