"""Maps from a standard normal value to the value of one variable."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import interpolate, special, stats

from ..errors import InputError
from .distributions import Frozen

_TABLE_LIMIT = 7.0
_TABLE_KNOTS = 1401
_TABLE_TOLERANCE = 1e-9
_SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "norm": np.positive,
    "lognorm": np.exp,
    "gumbel_r": lambda normal: -np.log(-special.log_ndtr(normal)),
}


class Continuous:
    """A SciPy distribution, cut off at `low` and `high`, that keeps its accuracy in both tails."""

    def __init__(self, parent: Frozen, low: float = -np.inf, high: float = np.inf) -> None:
        self.parent = parent
        self.low = max(low, float(parent.support()[0]))
        self.high = min(high, float(parent.support()[1]))
        with np.errstate(over="ignore"):  # as for a Gumbel variable, far below its mean
            self._below, self._above = float(parent.cdf(low)), float(parent.sf(high))
        upper_tail = self._below > 0.5
        self._mass = float(parent.sf(low) - self._above if upper_tail else parent.cdf(high) - self._below)
        if not self._mass > 1e-12:
            raise InputError(f"almost none of the distribution lies between low {low:g} and high {high:g}.")

    @property
    def cut_off(self) -> float:
        """The parent's probability beyond `low` and `high`."""
        return 1 - self._mass

    @property
    def is_bounded(self) -> bool:
        """On both sides, and by its kind rather than by a cut."""
        return bool(np.isfinite(self.parent.support()).all())

    def below(self, values: ArrayLike) -> np.ndarray:
        within = np.clip(values, self.low, self.high)
        if self._below > 0.5:
            return (self.parent.sf(self.low) - self.parent.sf(within)) / self._mass
        return (self.parent.cdf(within) - self._below) / self._mass

    def above(self, values: ArrayLike) -> np.ndarray:
        within = np.clip(values, self.low, self.high)
        if self._above > 0.5:
            return (self.parent.cdf(self.high) - self.parent.cdf(within)) / self._mass
        return (self.parent.sf(within) - self._above) / self._mass

    def from_normal(self, normal: np.ndarray) -> np.ndarray:
        if self._closed_form is not None:
            return self._closed_form(normal)
        if self._table is None:
            return self._exact(normal)
        values = np.clip(self._table(normal), self.low, self.high)
        beyond = np.abs(normal) > _TABLE_LIMIT
        if beyond.any():
            values[beyond] = self._exact(normal[beyond])
        return values

    def moments(self) -> tuple[float, float]:
        """Mean and sd, after truncation."""
        if not (self._below or self._above):
            return float(self.parent.mean()), float(self.parent.std())
        nodes, weights = special.roots_hermitenorm(96)
        values = self._exact(nodes)
        mean = float(np.average(values, weights=weights))
        return mean, float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))

    def _exact(self, normal: np.ndarray) -> np.ndarray:
        below = self._below + self._mass * special.ndtr(normal)
        above = self._above + self._mass * special.ndtr(-normal)
        lower = below <= above
        values = np.empty_like(below)
        values[lower] = self._quantiles("ppf", below[lower])
        values[~lower] = self._quantiles("isf", above[~lower])
        return np.clip(values, self.low, self.high)

    def _quantiles(self, method: str, tails: np.ndarray) -> np.ndarray:
        """SciPy's own, to the last digit, as stored runs are keyed by these values; but without its cost per call."""
        family, parent = self.parent.dist, self.parent
        if not isinstance(family, stats.rv_continuous) or family.numargs or parent.kwds or not (tails > 0).all():
            return getattr(parent, method)(tails)
        location, scale = parent.args
        return getattr(family, f"_{method}")(tails) * scale + location

    @cached_property
    def _closed_form(self) -> Callable[[np.ndarray], np.ndarray] | None:
        """A direct map where there is one, which spares the way through the CDF and SciPy's cost per call."""
        shape = _SHAPES.get(self.parent.dist.name)
        if shape is None or self._below or self._above:
            return None
        if self.parent.dist.name == "lognorm":
            median, log_sd = float(self.parent.median()), self.parent.args[0]
            return lambda normal: median * shape(log_sd * normal)
        location, scale = self.parent.args
        return lambda normal: location + scale * shape(normal)

    @cached_property
    def _table(self) -> interpolate.CubicSpline | None:
        """A spline for the two inverse CDFs that SciPy finds by iteration, where it is shown to be as good."""
        if self.parent.dist.name not in ("beta", "gamma"):
            return None
        knots = np.linspace(-_TABLE_LIMIT, _TABLE_LIMIT, _TABLE_KNOTS)
        spline = interpolate.CubicSpline(knots, self._exact(knots))
        midpoints = (knots[1:] + knots[:-1]) / 2
        exact = self._exact(midpoints)
        error = np.abs(spline(midpoints) - exact)
        # The relative test protects values near zero, of which a model may take the logarithm.
        accurate = (error <= _TABLE_TOLERANCE * self.parent.std()) & (error <= 1e-5 * np.abs(exact))
        return spline if accurate.all() else None


class Discrete:
    """A finite set of numbers, or of names such as kinds of fire."""

    def __init__(self, values: Sequence[float | str], probabilities: Sequence[float] | None) -> None:
        self.is_text = isinstance(values[0], str)
        weights = np.ones(len(values)) if probabilities is None else np.array(probabilities)
        listed = np.array(values, dtype=object if self.is_text else float)
        # Sorted numbers make the map increasing, so that a positive correlation stays positive.
        order = np.arange(len(values)) if self.is_text else np.argsort(listed)
        order = order[weights[order] > 0]
        self.values, self.probabilities = listed[order], weights[order] / weights.sum()
        self._thresholds = special.ndtri(np.minimum(np.cumsum(self.probabilities)[:-1], 1))

    def from_normal(self, normal: np.ndarray) -> np.ndarray:
        return self.values[np.searchsorted(self._thresholds, normal)]

    def normal_within(self, states: np.ndarray, position: np.ndarray | float) -> np.ndarray:
        """A normal value in each state's interval, at the share Φ(position) of its probability."""
        below = (np.cumsum(self.probabilities) - self.probabilities)[states]
        above = (np.cumsum(self.probabilities[::-1])[::-1] - self.probabilities)[states]
        position = np.clip(position, np.where(below > 0, -5, -30), np.where(above > 0, 5, 30))  # off the neighbours
        below += self.probabilities[states] * special.ndtr(position)
        above += self.probabilities[states] * special.ndtr(-position)
        return np.where(below < above, 1, -1) * special.ndtri(np.minimum(below, above))

    def moments(self) -> tuple[float, float] | None:
        if self.is_text:
            return None
        mean = float(self.probabilities @ self.values)
        return mean, float(np.sqrt(self.probabilities @ (self.values - mean) ** 2))
