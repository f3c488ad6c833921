"""The thermal properties of concrete for a batch of rows: the Eurocode's, or a random model's."""

import functools
from collections.abc import Callable, Mapping

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from . import concrete

THERMAL_MODELS = ("eurocode", "gamma", "weibull_gamma")
CONCRETE_DEFAULTS = {
    "moisture_pct": 1.5,
    "density_kg_m3": 2400.0,
    "upper_conductivity_share": 0.0,
    "conductivity_factor": 1.0,
    "specific_heat_factor": 1.0,
    "conductivity_eps": 0.0,
    "specific_heat_eps": 0.0,
}
_KNOTS = 12


def concrete_tables(model: str, temperature_c: np.ndarray, values: Mapping[str, np.ndarray]) -> tuple[np.ndarray, ...]:
    """Conductivity, and heat capacity per volume, of shape (rows, temperatures)."""
    row = {name: np.reshape(values[name], (-1, 1)) for name in CONCRETE_DEFAULTS}
    specific_heat = concrete.specific_heat_j_kgk(temperature_c, row["moisture_pct"])
    if model == "eurocode":
        conductivity = concrete.conductivity_w_mk(temperature_c, row["upper_conductivity_share"])
    else:
        curves, last_c = (_gamma_curves, 1200) if model == "gamma" else (_weibull_gamma_curves, 1100)
        quantiles = functools.partial(curves, row["conductivity_eps"], row["specific_heat_eps"])
        conductivity, dry = _through_knots(quantiles, temperature_c, last_c)
        specific_heat += dry - concrete.specific_heat_j_kgk(temperature_c, 0)
    density = row["density_kg_m3"] * row["specific_heat_factor"]
    return row["conductivity_factor"] * conductivity, density * (specific_heat * concrete.density_ratio(temperature_c))


def _through_knots(curves: Callable[[np.ndarray], list[np.ndarray]], at_c: np.ndarray, last_c: float) -> np.ndarray:
    """Smooth, positive curves from their values at a few temperatures, as a gamma quantile is slow to compute."""
    knots, wanted = chebyshev.chebpts1(_KNOTS), np.interp(at_c, (20, last_c), (-1, 1))
    weights = np.linalg.solve(chebyshev.chebvander(knots, _KNOTS - 1).T, chebyshev.chebvander(wanted, _KNOTS - 1).T)
    return np.exp(np.log(curves(np.interp(knots, (-1, 1), (20, last_c)))) @ weights)


def _gamma_quantile(shape: np.ndarray, eps: np.ndarray) -> np.ndarray:
    return special.gammaincinv(shape, special.ndtr(eps))


def _gamma_curves(conductivity_eps: np.ndarray, specific_heat_eps: np.ndarray, at_c: np.ndarray) -> list[np.ndarray]:
    """Jovanović, Khorasani, Thienpont et al. (2020): the mean and sd are parabolas in the temperature."""
    moments = (
        ((6.627e-7, -1.458e-3, 1.772), (3.19e-7, -0.691e-3, 0.434), conductivity_eps),
        ((-2.953e-4, 0.6498, 872), (-3.5e-4, 0.77, 42), specific_heat_eps),
    )
    evaluated = ((np.polyval(mean, at_c), np.polyval(sd, at_c), eps) for mean, sd, eps in moments)
    return [sd**2 / mean * _gamma_quantile((mean / sd) ** 2, eps) for mean, sd, eps in evaluated]


def _weibull_gamma_curves(
    conductivity_eps: np.ndarray, specific_heat_eps: np.ndarray, at_c: np.ndarray
) -> list[np.ndarray]:
    """Karaki, Hawileh and Kodur (2021), Eq. 16 to 19."""
    scale, shape = np.polyval((1.493e-6, -2.4e-3, 1.953), at_c), np.polyval((-8.485e-6, 8.8e-3, 2.653), at_c)
    heat_shape, heat_scale = (
        np.polyval((2.442e-6, -5.246e-4, 5.389), at_c),
        np.polyval((-1.082e-4, 0.128, 146.78), at_c),
    )
    return [
        scale * (-special.log_ndtr(-conductivity_eps)) ** (1 / shape),
        heat_scale * _gamma_quantile(heat_shape, specific_heat_eps),
    ]
