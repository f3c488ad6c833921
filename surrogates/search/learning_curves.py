"""Training and validation cost as one setting varies: Chaudhary, Van Coile and Gernay, section 2.6."""

import warnings

from sklearn.exceptions import ConvergenceWarning

from ..errors import NoJumpWarning
from ..families import FAMILIES, family_name
from ..families.base import Family
from ..scores import AnySplit, cost, rows_of
from .fitting import fit
from .optuna_search import SearchResult
from .sweeps import LearningCurve, mean_costs

_FEWEST_ROWS = 8


def learning_curves(estimator: Family, training: AnySplit, validation: AnySplit) -> list[LearningCurve]:
    """Curves of a fitted estimator over the hyperparameters its family names, sample size and, if any, iterations.

    A smaller sample is the leading rows of `training`, so these should be in random order. A setting at which the
    fit fails has no point on its curve.
    """
    curves = []
    for name, values in estimator.sweeps(*training.inputs.shape).items():
        curves.append(LearningCurve(family_name(estimator), name))
        for value in values:
            curves[-1].add(value, mean_costs(_quick(estimator, **{name: value}), [(training, validation)], training))
    return curves + _over_effort(estimator, training, validation)


def _quick(estimator: Family, **changes: object) -> Family:
    return estimator.with_settings(**FAMILIES[family_name(estimator)].sweep_params, **changes)


def _over_effort(estimator: Family, training: AnySplit, validation: AnySplit) -> list[LearningCurve]:
    """Over the sample size, and over iterations."""
    family, rows = family_name(estimator), len(training.inputs)
    curves = [LearningCurve(family, "sample size")]
    for size in (rows // 16, rows // 4, rows // 2):
        if size >= _FEWEST_ROWS:
            curves[0].add(size, mean_costs(_quick(estimator), [(rows_of(training, slice(size)), validation)], training))
    curves[0].add(rows, (cost(estimator, training, training), cost(estimator, validation, training)))
    if estimator.history_ and estimator.history_[0].validation_cost is not None:
        iterations, training_costs, validation_costs = map(list, zip(*estimator.history_, strict=True))
        curves.append(LearningCurve(family, "iteration", iterations, training_costs, validation_costs))
    return curves


def curves_of_search(result: SearchResult) -> list[LearningCurve]:
    """The winner's curves, then those of the best trial of each other family that has hyperparameters to sweep."""
    task, curves = result.task, []
    fold = task.folds()[0]
    for family in dict.fromkeys([result.winner.family, *(curve.family for curve in result.sweeps)]):
        is_winner = family == result.winner.family
        unfitted = task.estimator(result.winner if is_winner else result.best_of_family[family])
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            warnings.simplefilter("ignore", NoJumpWarning)
            if is_winner and task.validation:
                estimator = result.estimator
            else:
                estimator = fit(unfitted if is_winner else _quick(unfitted), *fold)
        curves += [curve for curve in result.sweeps if curve.family == family] + _over_effort(estimator, *fold)
    return curves
