"""SciPy distributions from the mean and standard deviation of the variable itself."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from ..errors import InputError

Frozen = Any  # SciPy does not export the type of a frozen distribution

TAIL_SIGMAS = 5.2  # a default range leaves out 1e-7 of each unbounded tail


def _lognormal(mean: float, sd: float) -> Frozen:
    log_variance = math.log1p((sd / mean) ** 2)
    return stats.lognorm(math.sqrt(log_variance), scale=mean * math.exp(-log_variance / 2))


def _gumbel(mean: float, sd: float) -> Frozen:
    scale = sd * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def _gamma(mean: float, sd: float) -> Frozen:
    return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)


def _weibull(mean: float, sd: float) -> Frozen:
    def excess(inverse_shape: float) -> float:
        log_ratio = special.gammaln(1 + 2 * inverse_shape) - 2 * special.gammaln(1 + inverse_shape)
        return float(log_ratio) - math.log1p((sd / mean) ** 2)

    if not 1e-4 <= sd / mean <= 100:
        raise InputError(f"a Weibull variable needs a cov from 0.0001 to 100, not {sd / mean:g}.")
    inverse_shape = optimize.brentq(excess, 1e-5, 20, xtol=1e-15)
    return stats.weibull_min(1 / inverse_shape, scale=mean / math.gamma(1 + inverse_shape))


def beta(mean: float, sd: float, low: float, high: float) -> Frozen:
    """The beta distribution on [low, high] that has this mean and sd."""
    if not low < mean < high:
        raise InputError(f"the mean {mean:g} must lie between low {low:g} and high {high:g}.")
    largest_sd = math.sqrt((mean - low) * (high - mean))
    if sd >= largest_sd:
        raise InputError(f"on {low:g} to {high:g} with this mean, sd must be below {largest_sd:.4g}, not {sd:g}.")
    concentration = (largest_sd / sd) ** 2 - 1
    position = (mean - low) / (high - low)
    return stats.beta(position * concentration, (1 - position) * concentration, low, high - low)


UNBOUNDED: dict[str, Callable[[float, float], Frozen]] = {
    "normal": stats.norm,
    "lognormal": _lognormal,
    "gumbel": _gumbel,
    "gamma": _gamma,
    "weibull": _weibull,
}
POSITIVE = ("lognormal", "gamma", "weibull")
