"""Estimators of a small probability in standard normal space, on which reliability, cost and verification rest."""
