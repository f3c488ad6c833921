"""Sensitivity measures from a radial design (Campolongo, Saltelli and Cariboni 2011), with bootstrap intervals.

A repetition has two points A and B, and for each factor the point A with that factor taken from B.
"""

from typing import NamedTuple

import numpy as np

from ..results import TAIL

_BOOTSTRAPS = 1000
_MAX_BLOCKS = 1024


class Measures(NamedTuple):
    """For each measure, arrays over the factors: `estimates` (3, factors) of value, low and high, and `history`
    (counts, factors) of its value after each of `counts` repetitions.

    `effective` has the effective number of repetitions in the sums `total` and `yy`, and `variance` is the output's.
    `unweighted` is each factor's half mean square change, with all repetitions counted alike.
    """

    estimates: dict[str, np.ndarray]
    history: dict[str, np.ndarray]
    counts: np.ndarray
    effective: dict[str, np.ndarray]
    variance: float
    unweighted: np.ndarray


def radial_measures(
    at_a: np.ndarray,
    at_b: np.ndarray | None,
    at_moved: np.ndarray,
    steps: np.ndarray,
    weights: np.ndarray,
    ranked_by: str,
    generator: np.random.Generator,
    counted: np.ndarray | None = None,
) -> Measures:
    """From outputs at A and B (repetitions,), and at the moved points with their `steps` (repetitions, factors).

    Every sum has the importance `weights` (repetitions,), and is divided by theirs.
    Without B there are no first-order indices. The mask `counted` gives only elementary effects, of those steps.
    """
    change = at_moved - at_a[:, None]
    mask = np.ones(change.shape) if counted is None else counted
    mean = np.average(at_a, weights=weights)
    effect, centred = change / steps * mask, (at_a - mean)[:, None]
    terms = {"count": mask, "effect": effect, "size": np.abs(effect), "square": effect**2, "total": change**2 / 2}
    terms |= {"y": centred, "yy": centred**2}
    if at_b is not None:
        # Jansen's estimator, with the variance taken from the same pairs, so that an idle factor gets exactly 0.
        other = (at_b - mean)[:, None]
        terms["first"] = ((other - centred) ** 2 - (at_b[:, None] - at_moved) ** 2) / 2
        terms |= {"y": (centred + other) / 2, "yy": (centred**2 + other**2) / 2}
    terms = {name: values * weights[:, None] for name, values in terms.items()}
    terms["count_squares"] = terms["count"] ** 2
    starts = np.arange(0, len(at_a), -(-len(at_a) // _MAX_BLOCKS))
    blocks = {name: np.add.reduceat(values, starts) for name, values in terms.items()}
    leading = np.unique(np.geomspace(min(8, len(starts)), len(starts), 25).round().astype(int))
    draws = generator.multinomial(len(starts), np.full(len(starts), 1 / len(starts)), _BOOTSTRAPS)
    history, resampled = (
        _from_sums({name: times @ sums for name, sums in blocks.items()}, ranked_by, counted is None)
        for times in (1.0 * (np.arange(len(starts)) < leading[:, None]), 1.0 * draws)
    )
    estimates = {
        name: np.vstack([values[-1], np.quantile(resampled[name], [TAIL, 1 - TAIL], axis=0, method="nearest")])
        for name, values in history.items()
    }
    effective = {name: _effective_count(terms[name]) for name in ("total", "yy")}
    variance = float(terms["yy"].sum() / weights.sum())
    counts = np.append(starts, len(at_a))[leading]
    return Measures(estimates, history, counts, effective, variance, np.mean(change**2 / 2, axis=0))


def _effective_count(terms: np.ndarray) -> np.ndarray:
    """Kish's (Σ term)² / Σ term² for each column; NaN for one of zeros."""
    with np.errstate(invalid="ignore"):
        return 1 / ((terms / terms.sum(axis=0)) ** 2).sum(axis=0)


def _from_sums(sums: dict[str, np.ndarray], ranked_by: str, with_indices: bool) -> dict[str, np.ndarray]:
    count = sums["count"]
    with np.errstate(all="ignore"):
        scatter = np.maximum(sums["square"] - sums["effect"] ** 2 / count, 0) / (count - sums["count_squares"] / count)
        measures = {"mu_star": sums["size"] / count, "sigma": np.sqrt(scatter)}
        squares = sums["yy"] - sums["y"] ** 2 / count
        if with_indices:
            measures |= {
                name: np.where(squares > 0, sums[name] / squares, np.nan) for name in ("first", "total") if name in sums
            }
    key = measures[ranked_by]
    return measures | {"rank": np.where(np.isnan(key), np.nan, 1.0 + (key[:, None] > key[..., None]).sum(axis=-1))}
