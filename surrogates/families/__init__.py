"""The catalogue of surrogate families."""

from typing import Any

from ..catalogue import OUR_PACKAGE, Catalogue, Entry
from ..errors import SurrogateError
from .base import Family

_GROUP = "firesurrogate.families"
_OWN = {
    "polynomial": f"{__name__}.polynomial:PolynomialRegressor",
    "neural": f"{__name__}.neural:NeuralRegressor",
    "gaussian_process": f"{__name__}.gaussian_process:GaussianProcessRegressor",
    "sparse_polynomial": f"{__name__}.sparse_polynomial:SparsePolynomialRegressor",
    "two_regimes": f"{__name__}.two_regimes.regressor:TwoRegimesRegressor",
    "boosted_trees": f"{__name__}.boosted_trees:BoostedTreesRegressor",
}
_NEVER_FITTED = {"onnx": f"{__name__}.imported:ImportedRegressor"}


def _accepted(entry: Entry, given: Any) -> type[Family]:
    # In a registered version's copy of this package, `Family` is not the class that other packages derive from.
    if not (isinstance(given, type) and hasattr(given, "with_arrays")):
        raise TypeError("it is no subclass of Family")
    estimator = given()
    if missing := [name for name in ("allowed", "log_outputs") if not hasattr(estimator, name)]:
        raise TypeError(f"it has no `{missing[0]}`")
    return given


FAMILIES = Catalogue(_GROUP, "family", _OWN, _accepted, SurrogateError)
STORED_FAMILIES = Catalogue(_GROUP, "family", _OWN | _NEVER_FITTED, _accepted, SurrogateError)


def family_name(estimator: Family) -> str:
    """That of its class, or of the nearest base that has one."""
    for kind in type(estimator.learner).__mro__:
        if name := STORED_FAMILIES.name_of(kind):
            return name
    raise SurrogateError(f"no package lists {type(estimator.learner).__name__} among its entry points {_GROUP}.")


def libraries_of(estimator: Family) -> list[str]:
    """What a registered version's copy of this package needs for it, beside the usual libraries."""
    package = STORED_FAMILIES.entry(family_name(estimator)).package
    return [*estimator.learner.libraries, *(() if package == OUR_PACKAGE else (OUR_PACKAGE, package))]
