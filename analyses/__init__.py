"""Probabilistic analyses. Each takes a model and random variables, and knows nothing more."""

from .analysis import Analysis
from .calibration.analysis import Calibration
from .cost.analysis import Cost
from .distribution.analysis import Distribution
from .reliability.analysis import Reliability
from .reliability.fragility import Fragility
from .results import Estimate, Result
from .sensitivity.analysis import Sensitivity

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
