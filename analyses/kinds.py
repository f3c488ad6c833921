"""The catalogue of analyses, by the `kind` that a study gives."""

import inspect
from typing import Any

from datagen.errors import InputError
from surrogates.catalogue import Catalogue, Entry

from .analysis import Analysis

_OWN = {
    "distribution": "analyses.distribution.analysis:Distribution",
    "reliability": "analyses.reliability.analysis:Reliability",
    "fragility": "analyses.reliability.fragility:Fragility",
    "cost": "analyses.cost.analysis:Cost",
    "risk": "analyses.risk.analysis:Risk",
    "sensitivity": "analyses.sensitivity.analysis:Sensitivity",
    "calibration": "analyses.calibration.analysis:Calibration",
}


def _accepted(entry: Entry, given: Any) -> type[Analysis]:
    if not (isinstance(given, type) and issubclass(given, Analysis)):
        raise TypeError("it is no subclass of Analysis")
    if inspect.isabstract(given):
        raise TypeError(f"it lacks the method {min(given.__abstractmethods__)}")
    return given


KINDS = Catalogue("firesurrogate.analyses", "analysis", _OWN, _accepted, InputError)
