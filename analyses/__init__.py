"""Probabilistic analyses. Each takes a model and random variables, and knows nothing more."""

from .analysis import Analysis
from .calibration import Calibration
from .cost import Cost
from .distribution import Distribution
from .fragility import Fragility
from .reliability import Reliability
from .results import Estimate, Result
from .sensitivity import Sensitivity

KINDS: dict[str, type[Analysis]] = {
    "distribution": Distribution,
    "reliability": Reliability,
    "fragility": Fragility,
    "cost": Cost,
    "sensitivity": Sensitivity,
    "calibration": Calibration,
}

__all__ = [
    "KINDS",
    "Analysis",
    "Calibration",
    "Cost",
    "Distribution",
    "Estimate",
    "Fragility",
    "Reliability",
    "Result",
    "Sensitivity",
]
