"""Structural and reinforcing steel in fire."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

DENSITY_KG_M3 = 7850.0
TABLE_TEMPERATURES_C = (20, *range(100, 1201, 100))
# EN 1993-1-2, Table 3.1, and EN 1992-1-2, Table 3.2a (class N).
_HOT_ROLLED_YIELD = (1, 1, 1, 1, 1, 0.78, 0.47, 0.23, 0.11, 0.06, 0.04, 0.02, 0)
_HOT_ROLLED_MODULUS = (1, 1, 0.9, 0.8, 0.7, 0.6, 0.31, 0.13, 0.09)
YIELD_FACTORS = {
    "structural": _HOT_ROLLED_YIELD,
    "hot_rolled_bar": _HOT_ROLLED_YIELD,
    "cold_worked_bar": (1, 1, 1, 1, 0.94, 0.67, 0.40, 0.12, 0.11, 0.08, 0.05, 0.03, 0),
}
MODULUS_FACTORS = {
    "structural": (*_HOT_ROLLED_MODULUS, 0.0675, 0.045, 0.0225, 0),
    "hot_rolled_bar": (*_HOT_ROLLED_MODULUS, 0.07, 0.04, 0.02, 0),
    "cold_worked_bar": (1, 1, 0.87, 0.72, 0.56, 0.40, 0.24, 0.08, 0.06, 0.05, 0.03, 0.02, 0),
}
PROPORTIONAL_FACTORS = {
    "hot_rolled_bar": (1, 1, 0.81, 0.61, 0.42, 0.36, 0.18, 0.07, 0.05, 0.04, 0.02, 0.01, 0),
    "cold_worked_bar": (1, 0.96, 0.92, 0.81, 0.63, 0.44, 0.26, 0.08, 0.06, 0.05, 0.03, 0.02, 0),
}


def enthalpy_j_kg(temperature_c: ArrayLike) -> np.ndarray:
    """The integral of the specific heat of EN 1993-1-2, 3.4.1.2, up to a constant. Below 20 °C that heat is held."""
    temperature = np.asarray(temperature_c, dtype=float)
    first, second, third = (np.clip(temperature, *ends) for ends in ((20, 600), (600, 735), (735, 900)))
    return (
        439.8 * np.minimum(temperature, 20)
        + np.polynomial.Polynomial((425, 0.773, -1.69e-3, 2.22e-6)).integ()(first)
        + (666 * second - 13002 * np.log(738 - second))
        + (545 * third + 17820 * np.log(third - 731))
        + 650 * np.maximum(temperature, 900)
    )


def eurocode_yield_factor(temperature_c: ArrayLike, steel: str = "structural") -> np.ndarray:
    """Effective yield strength over that at 20 °C."""
    return np.interp(np.asarray(temperature_c, dtype=float), TABLE_TEMPERATURES_C, YIELD_FACTORS[steel])


def eurocode_modulus_factor(temperature_c: ArrayLike, steel: str = "structural") -> np.ndarray:
    """Elastic modulus over that at 20 °C."""
    return np.interp(np.asarray(temperature_c, dtype=float), TABLE_TEMPERATURES_C, MODULUS_FACTORS[steel])


def logistic_yield_factor(temperature_c: ArrayLike, eps: ArrayLike) -> np.ndarray:
    """Random yield factor of Khorasani, Gardoni and Garlock (2015), for a standard normal `eps`."""
    temperature = np.maximum(temperature_c, 0.0)
    eurocode = logit((eurocode_yield_factor(temperature) + 1e-6) / 1.7)
    return 1.7 * expit(eurocode + 0.412 - 0.81e-3 * temperature + 0.58e-6 * temperature**1.9 + 0.43 * np.asarray(eps))


def proportional_share(temperature_c: ArrayLike, kind: str = "hot_rolled_bar") -> np.ndarray:
    """A bar's proportional limit over its yield strength, at the same temperature."""
    temperature = np.minimum(temperature_c, TABLE_TEMPERATURES_C[-2])  # beyond it both fall to 0 in proportion
    proportional = np.interp(temperature, TABLE_TEMPERATURES_C, PROPORTIONAL_FACTORS[kind])
    return proportional / eurocode_yield_factor(temperature, kind)


def thermal_strain(temperature_c: ArrayLike) -> np.ndarray:
    """Free elongation from 20 °C: EN 1992-1-2, 3.4."""
    temperature = np.asarray(temperature_c, dtype=float)
    below_plateau = 1.2e-5 * (temperature - 20) + 0.4e-8 * (temperature**2 - 400)
    return np.minimum(below_plateau, np.maximum(11e-3, 2e-5 * temperature - 6.2e-3))
