"""Sampling with unequal probabilities, and the interval of a weighted count."""

import numpy as np
from scipy import special

from ..results import TAIL


def inclusion_probabilities(wanted: np.ndarray, runs: float) -> np.ndarray:
    """In proportion to `wanted`, with a sum of `runs`. What exceeds 1 is passed on to the other rows."""
    certain = np.zeros(len(wanted), bool)
    while not certain.all():
        chances = np.where(certain, 1, wanted * (runs - certain.sum()) / wanted[~certain].sum())
        if chances.max() <= 1:
            return np.maximum(chances, 1e-300)
        certain = chances >= 1
    return np.ones(len(wanted))


def systematic_sample(chances: np.ndarray, order: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Madow's sample: a row each time the running sum of chances passes a whole number. It is stratified by `order`."""
    marks = np.floor(np.cumsum(chances[order]) + generator.uniform(1e-6, 1 - 1e-6))
    return order[np.diff(marks, prepend=0) > 0]


def weighted_count(weights: np.ndarray, typical: float) -> tuple[float, float, float]:
    """Their sum, with the gamma interval of Fay and Feuer (1997), which allows for one more of `typical` size."""

    def gamma_quantile(parts: np.ndarray, probability: float) -> float:
        total, variance = parts.sum(), np.square(parts).sum()
        return float(variance / total * special.gammaincinv(total**2 / variance, probability)) if variance else 0.0

    return float(weights.sum()), gamma_quantile(weights, TAIL), gamma_quantile(np.append(weights, typical), 1 - TAIL)


def joined_bounds(
    base: tuple[float, float, float], gained: tuple[float, float, float], lost: tuple[float, float, float]
) -> tuple[float, float, float]:
    """base + gained − lost, from independent values with bounds, by the MOVER of Zou and Donner (2008)."""
    value = base[0] + gained[0] - lost[0]
    down = np.linalg.norm([base[0] - base[1], gained[0] - gained[1], max(min(lost[2], base[2]) - lost[0], 0)])
    up = np.linalg.norm([base[2] - base[0], max(min(gained[2], 1 - base[1]) - gained[0], 0), lost[0] - lost[1]])
    value, low, high = np.clip([value, value - down, max(value, 0) + up], 0, 1)
    return value, low, high
