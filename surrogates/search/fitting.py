"""Fitting any estimator to a split, whose outputs may be censored."""

from typing import Any

import numpy as np
from scipy import optimize, special, stats
from threadpoolctl import threadpool_limits

from ..errors import SurrogateError
from ..families.base import Family, held_out_arguments
from ..scores import AnySplit, CensoredSplit, Split

_NEWTON_STEPS = 5
_LEAST_WEIGHT = 1e-3  # a bound that the fit clears by 3.5 sd tells nothing more
_SETTLED = 0.02  # a change of weight that is not worth another fit
_FEWEST_EXACT_ROWS = 3


def fit(estimator: Family, training: AnySplit, validation: AnySplit | None, on_checkpoint: Any = None) -> Family:
    """On one thread, so that the result does not depend on the number of cores."""
    held_out = held_out_arguments(_exact(validation) if validation and len(_exact(validation)[0]) else None)
    exact = _exact(training)
    if len(exact[0]) < min(_FEWEST_EXACT_ROWS, len(training.inputs)):
        raise SurrogateError(f"only {len(exact[0])} of {len(training.inputs):,} training rows are not censored.")
    with threadpool_limits(1):
        estimator.fit(*exact, on_checkpoint=on_checkpoint, **held_out)
        if isinstance(training, CensoredSplit):
            _respect_bounds(estimator, training, held_out)
    return estimator


def completed(estimator: Family, rows: AnySplit, seed: int) -> Split:
    """With a plausible true value for each bound: the prediction plus a normal error, given that it exceeds the bound.

    A bound that the prediction clears says nothing of the error, and must not pass for an error of 0.
    """
    if not isinstance(rows, CensoredSplit) or not rows.censored.any():
        return Split(rows.inputs, rows.outputs)
    fitted, given = (estimator.transformed(each)[:, 0] for each in (estimator.predict(rows.inputs), rows.outputs))
    shortfall, bounds = np.nan_to_num(given - fitted, neginf=-1e3), rows.censored
    sd = _noise_sd(shortfall[~bounds], shortfall[bounds], float(np.std(shortfall)))
    errors = sd * stats.truncnorm.rvs(shortfall[bounds] / sd, np.inf, random_state=np.random.default_rng(seed))
    given[bounds] = fitted[bounds] + errors
    return Split(rows.inputs, np.where(bounds[:, None], estimator.restored(given[:, None]), rows.outputs))


def _exact(rows: AnySplit) -> tuple[np.ndarray, np.ndarray]:
    kept = ~rows.censored if isinstance(rows, CensoredSplit) else slice(None)
    return rows.inputs[kept], rows.outputs[kept]


def _respect_bounds(estimator: Family, rows: CensoredSplit, held_out: dict[str, Any]) -> None:
    """Newton's method on the Tobit likelihood, as reweighted least squares.

    A bound c counts log Φ((f − c) / σ). With a = (c − f) / σ and the hazard h = φ(a) / Φ(−a), that is a row of the
    value f + σ / (h − a) and the weight h · (h − a): an exact row where the fit is too low, and none far above it.
    """
    bounds, weights = rows.censored, (~rows.censored).astype(float)
    for _ in range(_NEWTON_STEPS):
        fitted, given = (estimator.transformed(each)[:, 0] for each in (estimator.predict(rows.inputs), rows.outputs))
        shortfall = np.nan_to_num(given - fitted, neginf=-1e3)
        sd = _noise_sd(shortfall[~bounds], shortfall[bounds & (weights > 0)], np.std(given[~bounds]))
        a = np.clip(shortfall[bounds] / sd, -30, 1e4)
        hazard = np.sqrt(2 / np.pi) / special.erfcx(a / np.sqrt(2))
        curvature, before = np.clip(hazard * (hazard - a), 0, 1), weights.copy()
        weights[bounds] = np.where(curvature > _LEAST_WEIGHT, curvature, 0)
        if np.abs(weights - before).sum() < _SETTLED * weights[bounds].sum() + _LEAST_WEIGHT:
            return
        given[bounds] = np.where(a > 30, given[bounds], fitted[bounds] + sd / np.maximum(hazard - a, 1e-9))
        estimator.fit(rows.inputs, estimator.restored(given[:, None]), weights, **held_out)


def _noise_sd(errors: np.ndarray, shortfalls: np.ndarray, spread: float) -> float:
    """The σ of greatest likelihood, from the exact rows' errors and from the bounds that the fit has been shown."""

    def cost(log_sd: float) -> float:
        sd = np.exp(log_sd)
        return len(errors) * log_sd + np.sum((errors / sd) ** 2) / 2 - special.log_ndtr(-shortfalls / sd).sum()

    return float(np.exp(optimize.minimize_scalar(cost, bounds=np.log(spread or 1.0) + np.array([-25, 3])).x))
