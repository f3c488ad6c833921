"""Probabilistic analyses. Each takes a model and random variables, and knows nothing more."""

from .analysis import Analysis
from .cost import Cost
from .distribution import Distribution
from .fragility import Fragility
from .reliability import Reliability
from .results import Estimate, Result

KINDS: dict[str, type[Analysis]] = {
    "distribution": Distribution,
    "reliability": Reliability,
    "fragility": Fragility,
    "cost": Cost,
}

__all__ = ["KINDS", "Analysis", "Cost", "Distribution", "Estimate", "Fragility", "Reliability", "Result"]
