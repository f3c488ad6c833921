"""One random variable, as a study file states it."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, StrictStr, model_validator
from scipy import stats

from ..errors import InputError
from ..settings import Number, Settings
from . import distributions
from .marginals import Continuous, Discrete


class Variable(Settings):
    """A random variable.

    `mean` with `sd` or `cov` describe the variable itself, never its logarithm. `low` and `high` are the support of
    a beta or uniform variable. They truncate any other, and `mean` and `sd` are then those before truncation.
    A Gumbel variable is the one for maxima, and a Weibull variable has two parameters.
    """

    dist: Literal["normal", "lognormal", "gumbel", "gamma", "weibull", "beta", "uniform", "discrete"]
    mean: Number | None = None
    sd: Number | None = Field(None, gt=0)
    cov: Number | None = Field(None, gt=0)
    low: Number | None = None
    high: Number | None = None
    values: list[StrictStr | Number] | None = Field(None, min_length=1)
    probabilities: list[Number] | None = None
    _marginal: Continuous | Discrete = PrivateAttr()

    @property
    def marginal(self) -> Continuous | Discrete:
        return self._marginal

    @property
    def holds_names(self) -> bool:
        """Whether its values are choices, such as kinds of fire, and not numbers."""
        return isinstance(self._marginal, Discrete) and self._marginal.is_text

    @model_validator(mode="after")
    def _build(self) -> Self:
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise InputError(f"low {self.low:g} must be below high {self.high:g}.")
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
        self._refuse("mean", "sd", "cov", "low", "high", remedy="Give values and probabilities.")
        if self.values is None:
            raise InputError("a discrete variable needs a list of values.")
        if len({isinstance(value, str) for value in self.values}) > 1:
            raise InputError("the values must be all numbers or all names.", ("values",))
        if self.probabilities is not None:
            if len(self.probabilities) != len(self.values):
                raise InputError(f"give one probability for each of the {len(self.values)} values.", ("probabilities",))
            if min(self.probabilities) < 0 or abs(sum(self.probabilities) - 1) > 1e-6:
                raise InputError(
                    f"probabilities must be 0 or more and add up to 1; these add up to {sum(self.probabilities):g}.",
                    ("probabilities",),
                )
        return Discrete(self.values, self.probabilities)

    def _continuous(self) -> Continuous:
        self._refuse("values", "probabilities", remedy="Those belong to dist: discrete.")
        if self.dist == "uniform":
            return Continuous(self._uniform())
        mean, sd = self._mean_and_sd()
        if self.dist == "beta":
            return Continuous(distributions.beta(mean, sd, *self._bounds(mean - 3 * sd, mean + 3 * sd)))
        if self.dist in distributions.POSITIVE and mean <= 0:
            raise InputError(f"a {self.dist} variable needs a positive mean, not {mean:g}.", ("mean",))
        return Continuous(distributions.UNBOUNDED[self.dist](mean, sd), *self._bounds(-np.inf, np.inf))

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
