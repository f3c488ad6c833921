"""One random variable, as a study file states it."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, StrictStr, model_validator
from scipy import stats

from ..doubts.record import Doubt
from ..errors import InputError, within
from ..settings import Number, Settings
from . import distributions, fitting
from .composed import Mirrored, Mixture
from .marginals import Continuous, Discrete

_ONLY_FOR = {
    "values": ("discrete",),
    "probabilities": ("discrete", "mixture"),
    "mode": ("triangular",),
    "components": ("mixture",),
    "data": ("fitted", *fitting.FAMILIES),
}


class Variable(Settings):
    """A random variable.

    `mean` with `sd` or `cov` describe the variable itself, never its logarithm. `low` and `high` are the support of
    a beta or uniform variable. They truncate any other, and `mean` and `sd` are then those before truncation.
    A Gumbel variable is the one for maxima, and a Weibull variable has two parameters.

    A triangular variable has `low`, `mode` and `high`. A mixture has `components`, each taken with one of the
    `probabilities`. `data` takes the place of mean and sd: measurements, or a table that has them. With
    `subtracted_from`, the variable is that number less what the other keys describe.
    """

    dist: Literal[
        "normal",
        "lognormal",
        "gumbel",
        "gamma",
        "weibull",
        "beta",
        "uniform",
        "discrete",
        "triangular",
        "mixture",
        "fitted",
    ]
    mean: Number | None = None
    sd: Number | None = Field(None, gt=0)
    cov: Number | None = Field(None, gt=0)
    low: Number | None = None
    high: Number | None = None
    values: list[StrictStr | Number] | None = Field(None, min_length=1)
    probabilities: list[Number] | None = Field(None, min_length=1)
    mode: Number | None = None
    components: list["Variable"] | None = Field(None, min_length=2, max_length=50)
    data: list[Number] | None = None
    subtracted_from: Number | None = None
    _marginal: Continuous | Discrete = PrivateAttr()
    _fit: fitting.Fit | None = PrivateAttr(None)
    _notes: list[Doubt] = PrivateAttr([])
    _unit: str = PrivateAttr("")

    def check_unit(self, name: str) -> None:
        """Raise if measurements state another unit than this name."""
        for part in self.fitted_parts:
            fitting.check_unit(name, part._unit)

    @property
    def fit(self) -> fitting.Fit | None:
        return self._fit

    @property
    def data_unit(self) -> str:
        """That which the table of its `data` states."""
        return self._unit

    @property
    def notes(self) -> list[Doubt]:
        """Of reading its `data`."""
        return self._notes

    @property
    def fitted_parts(self) -> list["Variable"]:
        """Itself, or those of its components, that have a `fit`."""
        return [self] if self._fit else [part for each in self.components or () for part in each.fitted_parts]

    @property
    def marginal(self) -> Continuous | Discrete:
        return self._marginal

    @property
    def holds_names(self) -> bool:
        """Whether its values are choices, such as kinds of fire, and not numbers."""
        return isinstance(self._marginal, Discrete) and self._marginal.is_text

    @model_validator(mode="wrap")
    @classmethod
    def _read_data(cls, given: Any, build: Callable[[Any], Self]) -> Self:
        data, unit, notes = given.get("data") if isinstance(given, Mapping) else None, "", list[Doubt]()
        if data is None:
            return build(given)
        if isinstance(data, str | Path | Mapping):
            with within("data"):
                data, unit, notes = fitting.read_measurements(data)
        variable = build({**given, "data": data.tolist() if hasattr(data, "tolist") else data})
        variable._unit, variable._notes = unit, notes
        return variable

    @model_validator(mode="after")
    def _build(self) -> Self:
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise InputError(f"low {self.low:g} must be below high {self.high:g}.")
        for key, kinds in _ONLY_FOR.items():
            if self.dist not in kinds:
                self._refuse(key, remedy=f"That belongs to dist: {', '.join(kinds)}.")
        try:
            self._marginal = self._discrete() if self.dist == "discrete" else self._continuous()
        except (OverflowError, ZeroDivisionError):
            raise InputError("the mean and sd are too far apart in size to compute with.") from None
        return self

    def _refuse(self, *keys: str, remedy: str) -> None:
        for key in keys:
            if getattr(self, key) is not None:
                raise InputError(f"this {self.dist} variable takes no {key!r}. {remedy}", (key,))

    def _discrete(self) -> Discrete:
        self._refuse("mean", "sd", "cov", "low", "high", "subtracted_from", remedy="Give values and probabilities.")
        if self.values is None:
            raise InputError("a discrete variable needs a list of values.")
        if len({isinstance(value, str) for value in self.values}) > 1:
            raise InputError("the values must be all numbers or all names.", ("values",))
        return Discrete(self.values, self.probabilities and self._shares(len(self.values), "values"))

    def _shares(self, count: int, of: str) -> list[float]:
        shares = [1 / count] * count if self.probabilities is None else self.probabilities
        if len(shares) != count:
            raise InputError(f"give one probability for each of the {count} {of}.", ("probabilities",))
        if min(shares) < 0 or abs(sum(shares) - 1) > 1e-6:
            raise InputError(
                f"probabilities must be 0 or more and add up to 1; these add up to {sum(shares):g}.", ("probabilities",)
            )
        return shares

    def _continuous(self) -> Continuous:
        own = self._as_stated()
        return own if self.subtracted_from is None else Continuous(Mirrored(self.subtracted_from, own))

    def _as_stated(self) -> Continuous:
        if self.dist == "triangular":
            return Continuous(self._triangular())
        if self.dist == "mixture":
            return Continuous(self._mixture(), *self._bounds(-np.inf, np.inf))
        if self.dist == "fitted" or self.data is not None:
            return Continuous(self._fitted(), *self._bounds(-np.inf, np.inf))
        if self.dist == "uniform":
            return Continuous(self._uniform())
        mean, sd = self._mean_and_sd()
        if self.dist == "beta":
            return Continuous(distributions.beta(mean, sd, *self._bounds(mean - 3 * sd, mean + 3 * sd)))
        if self.dist in distributions.POSITIVE and mean <= 0:
            raise InputError(f"a {self.dist} variable needs a positive mean, not {mean:g}.", ("mean",))
        return Continuous(distributions.UNBOUNDED[self.dist](mean, sd), *self._bounds(-np.inf, np.inf))

    def _triangular(self) -> distributions.Frozen:
        self._refuse("mean", "sd", "cov", remedy="Give low, mode and high.")
        if self.low is None or self.mode is None or self.high is None or not self.low <= self.mode <= self.high:
            raise InputError("a triangular variable needs low, mode and high, with the mode between the two.")
        return stats.triang((self.mode - self.low) / (self.high - self.low), self.low, self.high - self.low)

    def _mixture(self) -> distributions.Frozen:
        self._refuse("mean", "sd", "cov", remedy="Give them for each of its components.")
        parts = [each.marginal for each in self.components or () if isinstance(each.marginal, Continuous)]
        if not parts or len(parts) < len(self.components or ()):
            raise InputError("a mixture needs `components`, a list of continuous distributions.")
        return Mixture(parts, self._shares(len(parts), "components"))

    def _fitted(self) -> distributions.Frozen:
        self._refuse("mean", "sd", "cov", remedy="They are fitted to its data.")
        if self.data is None:
            raise InputError("a fitted variable needs `data`, as in {file: tests.csv, column: fc_mpa}.")
        self._fit = fitting.fit(self.data, self.dist)
        low, high = self._bounds(-np.inf, np.inf)
        if min(self.data) < low or max(self.data) > high:
            raise InputError("some measurements lie beyond low or high. Correct the bounds or the data.", ("data",))
        return self._fit.distribution

    def _uniform(self) -> distributions.Frozen:
        remedy = "Give either low and high, or mean with sd or cov."
        if self.low is not None and self.high is not None:
            self._refuse("mean", "sd", "cov", remedy=remedy)
            return stats.uniform(self.low, self.high - self.low)
        if self.low is not None or self.high is not None or self.mean is None:
            raise InputError(f"this uniform variable is incomplete. {remedy}")
        mean, sd = self._mean_and_sd()
        return stats.uniform(mean - math.sqrt(3) * sd, math.sqrt(12) * sd)

    def _bounds(self, low: float, high: float) -> tuple[float, float]:
        return low if self.low is None else self.low, high if self.high is None else self.high

    def _mean_and_sd(self) -> tuple[float, float]:
        if self.mean is not None and self.sd is not None and self.cov is None:
            return self.mean, self.sd
        if self.mean is None or self.cov is None or self.sd is not None:
            raise InputError(f"a {self.dist} variable needs a mean, and exactly one of sd and cov.")
        if self.mean == 0:
            raise InputError("a cov says nothing when the mean is 0. Give sd.", ("cov",))
        return self.mean, self.cov * abs(self.mean)
