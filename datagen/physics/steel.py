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
