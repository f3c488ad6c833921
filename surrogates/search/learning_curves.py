"""Training and validation cost as one setting varies: Chaudhary, Van Coile and Gernay, section 2.6."""

import warnings
from dataclasses import dataclass

from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from ..errors import SurrogateError
from ..families import FAMILIES, family_name
from ..families.base import Family
from ..scores import Split, cost
from .optuna_search import SearchResult
from .trial import fit

_FEWEST_ROWS = 8


@dataclass
class LearningCurve:
    """Costs against the values of `over`, with the other hyperparameters held."""

    family: str
    over: str
    values: list[float]
    training_cost: list[float]
    validation_cost: list[float]


def learning_curves(estimator: Family, training: Split, validation: Split) -> list[LearningCurve]:
    """Curves of a fitted estimator over the hyperparameters its family names, sample size and, if any, iterations.

    A smaller sample is the leading rows of `training`, so these should be in random order. A setting at which the
    fit fails has no point on its curve.
    """
    family, (rows, inputs) = family_name(estimator), training.inputs.shape
    template = clone(estimator).set_params(**estimator.sweep_params)
    curves = []

    def add(curve: LearningCurve, value: float, candidate: Family, subset: Split) -> None:
        try:
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                fitted = candidate if candidate is estimator else fit(candidate, subset, validation)
        except SurrogateError:
            return
        curve.values.append(value)
        curve.training_cost.append(cost(fitted, subset, training))
        curve.validation_cost.append(cost(fitted, validation, training))

    for name, values in estimator.sweeps(rows, inputs).items():
        curves.append(LearningCurve(family, name, [], [], []))
        for value in values:
            add(curves[-1], value, clone(template).set_params(**{name: value}), training)

    curves.append(LearningCurve(family, "sample size", [], [], []))
    for size in (rows // 16, rows // 4, rows // 2):
        if size >= _FEWEST_ROWS:
            add(curves[-1], size, clone(template), Split(training.inputs[:size], training.outputs[:size]))
    add(curves[-1], rows, estimator, training)

    if estimator.history_ and estimator.history_[0].validation_cost is not None:
        iterations, training_costs, validation_costs = map(list, zip(*estimator.history_, strict=True))
        curves.append(LearningCurve(family, "iteration", iterations, training_costs, validation_costs))
    return curves


def curves_of_search(result: SearchResult) -> list[LearningCurve]:
    """The winner's curves, then those of the best trial of each other family that has hyperparameters to sweep."""
    training, validation = result.task.folds()[0]
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        as_judged = FAMILIES[result.winner.family](**result.winner.params)
        winner = result.estimator if result.task.validation else fit(as_judged, training, validation)
    curves = learning_curves(winner, training, validation)
    for family, trial in result.best_of_family.items():
        rival = FAMILIES[family](**trial.params)
        if family != result.winner.family and rival.sweeps(*training.inputs.shape):
            rival.set_params(**rival.sweep_params)
            curves += learning_curves(fit(rival, training, validation), training, validation)
    return curves
