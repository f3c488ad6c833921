"""The table of analyses, by the `kind` that a study gives."""

from .analysis import Analysis
from .calibration.analysis import Calibration
from .cost.analysis import Cost
from .distribution.analysis import Distribution
from .reliability.analysis import Reliability
from .reliability.fragility import Fragility
from .risk.analysis import Risk
from .sensitivity.analysis import Sensitivity

KINDS: dict[str, type[Analysis]] = {
    "distribution": Distribution,
    "reliability": Reliability,
    "fragility": Fragility,
    "cost": Cost,
    "risk": Risk,
    "sensitivity": Sensitivity,
    "calibration": Calibration,
}
