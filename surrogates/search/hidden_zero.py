"""A fit of an output's logarithm never reaches 0, so it would hide a margin's failure that no run has seen."""

from dataclasses import replace

import numpy as np

from ..domain import Domain
from ..families.base import standardization
from .optuna_search import SearchResult, fitted_to_all
from .trial import best_of

_PROBES = 4000
_NEAR_ZERO = 0.5  # of the lowest training value
_DECISIVE_COST_RATIO = 4  # a logarithm that halves the error is evidence that the output stays positive
_CREDIBLE_ERRORS = 3  # how many of its own errors a plain fit must fall below 0 to be believed


def probes(domain: Domain, generator: np.random.Generator) -> dict[str, np.ndarray]:
    """Rows within the domain, many of them on its faces and in its corners."""
    columns = {}
    pushed_out = generator.random(_PROBES)
    for name, (low, high) in domain.ranges.items():
        if listed := domain.kinds.get(name) or domain.levels.get(name):
            columns[name] = generator.choice(np.array(listed, object if name in domain.kinds else float), _PROBES)
        else:
            unit = generator.random(_PROBES)
            columns[name] = low + (high - low) * np.where(generator.random(_PROBES) < pushed_out, unit.round(), unit)
    inside = ~np.any([np.zeros(_PROBES, bool), *domain.violations(columns).values()], axis=0)
    return {name: values[inside] for name, values in columns.items()}


def without_hidden_zero(
    result: SearchResult, inputs: np.ndarray, may_be_negative: np.ndarray
) -> tuple[SearchResult, np.ndarray]:
    """The result, with the best plain trial as its winner if that falls below 0 at `inputs` and is nearly as good.

    Also, for each output, whether a logarithm stays although a plain fit falls below 0, or it comes near 0 itself.
    """
    task, winner, at_risk = result.task, result.winner, result.estimator.output_logged_ & may_be_negative
    if not at_risk.any():
        return result, at_risk
    rival = best_of(
        [trial for trial in (*result.trials, *result.best_of_family.values()) if not trial.params["log_outputs"]]
    )
    free = replace(task, fixed={**task.fixed, "log_outputs": False})
    plain = fitted_to_all(free, rival or winner)
    lowest = plain.predict(inputs).min(axis=0)
    if rival and (rival.validation_cost or 0) <= _DECISIVE_COST_RATIO * (winner.validation_cost or 0):
        error = np.sqrt(2 * (rival.validation_cost or 0)) * standardization(task.training.outputs)[1]
        if (at_risk & (lowest < -_CREDIBLE_ERRORS * error)).any():
            return replace(result, estimator=plain, winner=rival), np.zeros_like(at_risk)
    nears_zero = result.estimator.predict(inputs).min(axis=0) < _NEAR_ZERO * task.training.outputs.min(axis=0)
    return result, at_risk & ((lowest < 0) | nears_zero)
