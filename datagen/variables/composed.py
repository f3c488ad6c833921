"""Distributions that are made of others, with as much of SciPy's interface as `Continuous` needs."""

from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import elementwise

from .marginals import Continuous


class Mixture:
    """Each sample comes from one of the `parts`, chosen with its share."""

    dist = SimpleNamespace(name="mixture")

    def __init__(self, parts: Sequence[Continuous], shares: Sequence[float]) -> None:
        self._parts = [(part, share / sum(shares)) for part, share in zip(parts, shares, strict=True) if share > 0]

    def support(self) -> tuple[float, float]:
        return min(part.low for part, _ in self._parts), max(part.high for part, _ in self._parts)

    def cdf(self, values: ArrayLike) -> np.ndarray:
        return np.sum([share * part.below(values) for part, share in self._parts], axis=0)

    def sf(self, values: ArrayLike) -> np.ndarray:
        return np.sum([share * part.above(values) for part, share in self._parts], axis=0)

    def ppf(self, below: np.ndarray) -> np.ndarray:
        return self._inverse(below, 1)

    def isf(self, above: np.ndarray) -> np.ndarray:
        return self._inverse(above, -1)

    def _inverse(self, tail: np.ndarray, sign: int) -> np.ndarray:
        """A quantile lies between those of the parts."""
        if not len(tail):
            return tail
        own = np.array([part.from_normal(sign * special.ndtri(tail)) for part, _ in self._parts])
        ends, function = (own.min(axis=0), own.max(axis=0)), self.cdf if sign > 0 else self.sf
        found = elementwise.find_root(
            lambda at, wanted: function(at) / wanted - 1,
            ends,
            args=(np.maximum(tail, 1e-300),),
            tolerances={"xrtol": 1e-12, "fatol": 1e-13},
        )
        # Rounding can leave the root just outside.
        nearest = np.where(np.abs(found.f_bracket[0]) < np.abs(found.f_bracket[1]), *found.bracket)
        return np.where(found.success, found.x, nearest)

    def mean(self) -> float:
        return sum(share * part.moments()[0] for part, share in self._parts)

    def std(self) -> float:
        about_mean = ((share, *part.moments()) for part, share in self._parts)
        return float(np.sqrt(sum(share * (sd**2 + (mean - self.mean()) ** 2) for share, mean, sd in about_mean)))


class Mirrored:
    """A constant less a variable."""

    dist = SimpleNamespace(name="mirrored")

    def __init__(self, constant: float, subtracted: Continuous) -> None:
        self._constant, self._subtracted = constant, subtracted

    def support(self) -> tuple[float, float]:
        return self._constant - self._subtracted.high, self._constant - self._subtracted.low

    def cdf(self, values: ArrayLike) -> np.ndarray:
        return self._subtracted.above(np.subtract(self._constant, values))

    def sf(self, values: ArrayLike) -> np.ndarray:
        return self._subtracted.below(np.subtract(self._constant, values))

    def ppf(self, below: np.ndarray) -> np.ndarray:
        return self._constant - self._subtracted.from_normal(-special.ndtri(below))

    def isf(self, above: np.ndarray) -> np.ndarray:
        return self._constant - self._subtracted.from_normal(special.ndtri(above))

    def mean(self) -> float:
        return self._constant - self._subtracted.moments()[0]

    def std(self) -> float:
        return self._subtracted.moments()[1]
