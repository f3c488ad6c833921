"""Probabilistic analyses. Each takes a model and random variables, and knows nothing more."""

from .analysis import Analysis
from .distribution import Distribution
from .reliability import Reliability
from .results import Estimate, Result

KINDS: dict[str, type[Analysis]] = {
    "distribution": Distribution,
    "reliability": Reliability,
}

__all__ = ["KINDS", "Analysis", "Distribution", "Estimate", "Reliability", "Result"]
