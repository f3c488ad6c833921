"""Learning curves over a family's hyperparameters, followed until they end at their own lowest point."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from ..errors import NoJumpWarning, SurrogateError
from ..families import FAMILIES
from ..families.base import Family
from ..scores import AnySplit, cost
from .fitting import fit
from .trial import Task, Trial

_REAL_GAIN = 1e-6  # of a cost; less is rounding
_EXACT_COST = 1e-22


@dataclass
class LearningCurve:
    """Costs against the values of `over`, with the other hyperparameters held."""

    family: str
    over: str
    values: list[float] = field(default_factory=list)
    training_cost: list[float] = field(default_factory=list)
    validation_cost: list[float] = field(default_factory=list)

    def add(self, value: float, costs: tuple[float, float] | None) -> None:
        if costs is not None:
            self.values.append(value)
            self.training_cost.append(costs[0])
            self.validation_cost.append(costs[1])


def mean_costs(
    estimator: Family, folds: Sequence[tuple[AnySplit, AnySplit]], scaled_like: AnySplit
) -> tuple[float, float] | None:
    """The training and validation cost over the folds, or None if a fit fails."""
    try:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning), threadpool_limits(1):
            warnings.simplefilter("ignore", NoJumpWarning)
            costs = [[cost(estimator, rows, scaled_like) for rows in fold] for fold in folds if fit(estimator, *fold)]
    except SurrogateError:
        return None
    training, validation = np.mean(costs, axis=0).tolist()
    return (training, validation) if np.isfinite(training + validation) else None


def swept(task: Task, trial: Trial) -> tuple[Trial, list[LearningCurve]]:
    """The trial, moved to where no point of its curves beats it; and those curves. Fixed values stay."""
    family = FAMILIES[trial.family]
    if not family().sweeps(*task.training.inputs.shape):
        return trial, []
    folds, known = task.folds(), dict[tuple[Any, ...], tuple[float, float] | None]()
    quick = task.estimator(trial).with_settings(**family.sweep_params)
    grids = fit(quick, *folds[0]).sweeps(*folds[0][0].inputs.shape)

    def costs_at(point: dict[str, Any]) -> tuple[float, float] | None:
        if (key := tuple(point.values())) not in known:
            known[key] = mean_costs(quick.with_settings(**point), folds, task.training)
        return known[key]

    first = best = {name: trial.params[name] for name in grids}
    # With another solver than the curves', their best point is no promise.
    is_free = all(trial.params[name] == value for name, value in family.sweep_params.items())
    lowest, centre = trial.validation_cost or 0.0, None
    while centre != best:
        centre, curves = best, []
        for name, values in grids.items():
            curves.append(LearningCurve(trial.family, name))
            for value in values:
                curves[-1].add(value, costs := costs_at(point := best | {name: value}))
                if costs and is_free and name not in task.fixed and costs[1] < lowest * (1 - _REAL_GAIN) - _EXACT_COST:
                    best, lowest = point, costs[1]
    if best is first or (costs := costs_at(best)) is None:
        return trial, curves
    return Trial(trial.number, trial.family, trial.params | best, "complete", *costs), curves
