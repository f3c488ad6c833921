"""The choice among Eurocode, logistic and beta-distributed strength factors."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from . import concrete, steel

STRENGTH_MODELS = ("eurocode", "logistic", "beta")
SMALLEST_FACTOR = 1e-6  # at 1200 °C the tables give 0, and the laws of members divide by them


def _beta_scatter(temperature_c: ArrayLike, eps: ArrayLike, cov: float, from_c: float) -> np.ndarray:
    """A beta variable on 1 ± 3 sd, whose sd grows from 0 at 20 °C to `cov` at `from_c`."""
    deviations = 6 * special.betaincinv(4, 4, special.ndtr(eps)) - 3
    return 1 + deviations * np.interp(np.asarray(temperature_c, dtype=float), (20, from_c), (0, cov))


def concrete_factor(
    model: str,
    temperature_c: ArrayLike,
    eps: ArrayLike = 0.0,
    aggregate: str = "siliceous",
    logistic: Mapping[str, ArrayLike] | None = None,
) -> np.ndarray:
    """Compressive strength over that at 20 °C, for a standard normal `eps`. The beta model is Van Coile's."""
    if model == "logistic":
        return concrete.logistic_strength_factor(temperature_c, eps, **(logistic or {}))
    scatter = _beta_scatter(temperature_c, eps, 0.045, 700) if model == "beta" else 1
    return scatter * concrete.eurocode_strength_factor(temperature_c, aggregate)


def steel_factor(
    model: str, temperature_c: ArrayLike, eps: ArrayLike = 0.0, kind: str = "hot_rolled_bar"
) -> np.ndarray:
    """Yield strength over that at 20 °C, for a standard normal `eps`. The beta model is Van Coile's."""
    if model == "logistic":
        return steel.logistic_yield_factor(temperature_c, eps)
    scatter = _beta_scatter(temperature_c, eps, 0.052, 500) if model == "beta" else 1
    return scatter * steel.eurocode_yield_factor(temperature_c, kind)
