"""Estimators of a failure probability, in the space of independent standard normal variables."""
