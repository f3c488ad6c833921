"""Normal-weight concrete in fire. Beyond 20 to 1200 °C, a thermal property keeps its value at the nearer end."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

TABLE_TEMPERATURES_C = (20, *range(100, 1201, 100))
STRENGTH_FACTORS = {  # EN 1992-1-2, Table 3.1
    "siliceous": (1, 1, 0.95, 0.85, 0.75, 0.60, 0.45, 0.30, 0.15, 0.08, 0.04, 0.01, 0),
    "calcareous": (1, 1, 0.97, 0.91, 0.85, 0.74, 0.60, 0.43, 0.27, 0.15, 0.06, 0.02, 0),
}
# Attributed to Qureshi et al. (2020); not checked against that source.
LOGISTIC_COEFFICIENTS = {
    "logistic_ceiling": 1.4,
    "logistic_constant": 0.8892,
    "logistic_linear": -0.6319e-3,
    "logistic_quadratic": -3.295e-6,
    "logistic_sd": 0.45,
}


def conductivity_w_mk(temperature_c: ArrayLike, upper_share: ArrayLike = 0.0) -> np.ndarray:
    """EN 1992-1-2, 3.3.3: the lower limit at `upper_share` 0 and the upper limit at 1."""
    hundreds = np.clip(temperature_c, 20, 1200) / 100
    lower = 1.36 - 0.136 * hundreds + 0.0057 * hundreds**2
    upper = 2 - 0.2451 * hundreds + 0.0107 * hundreds**2
    return lower + np.asarray(upper_share) * (upper - lower)


def specific_heat_j_kgk(temperature_c: ArrayLike, moisture_pct: ArrayLike = 1.5) -> np.ndarray:
    """EN 1992-1-2, 3.3.2, with its peak for evaporation. The peak for 10 % moisture is from EN 1994-1-2, 3.3.2."""
    temperature = np.asarray(temperature_c, dtype=float)
    dry = np.interp(temperature, (100, 200, 400), (900, 1000, 1100))
    peak = np.interp(np.asarray(moisture_pct, dtype=float), (0, 1.5, 3, 10), (900, 1470, 2020, 5600))
    peak_share = np.interp(temperature, (115, 200), (1, 0))
    wet = np.maximum(1000 + peak_share * (peak - 1000), dry)
    return np.where((temperature > 100) & (temperature < 200), wet, dry)


def density_ratio(temperature_c: ArrayLike) -> np.ndarray:
    """Density over that at 20 °C: EN 1992-1-2, 3.3.2 (3)."""
    return np.interp(np.asarray(temperature_c, dtype=float), (115, 200, 400, 1200), (1, 0.98, 0.95, 0.88))


def eurocode_strength_factor(temperature_c: ArrayLike, aggregate: str = "siliceous") -> np.ndarray:
    """Compressive strength over that at 20 °C."""
    return np.interp(np.asarray(temperature_c, dtype=float), TABLE_TEMPERATURES_C, STRENGTH_FACTORS[aggregate])


def logistic_strength_factor(temperature_c: ArrayLike, eps: ArrayLike, **coefficients: ArrayLike) -> np.ndarray:
    """Random strength factor of siliceous concrete for a standard normal `eps`; keywords replace coefficients."""
    ceiling, constant, linear, quadratic, sd = map(np.asarray, {**LOGISTIC_COEFFICIENTS, **coefficients}.values())
    temperature = np.asarray(temperature_c)
    return ceiling * expit(constant + linear * temperature + quadratic * temperature**2 + sd * np.asarray(eps))


def limit_strains(temperature_c: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The strains at the peak stress and at the end of softening: EN 1992-1-2, Table 3.1."""
    temperature = np.asarray(temperature_c, dtype=float)
    peak = np.interp(temperature, TABLE_TEMPERATURES_C[:7], (0.0025, 0.004, 0.0055, 0.007, 0.01, 0.015, 0.025))
    return peak, np.interp(temperature, (20, 100, 1100), (0.02, 0.0225, 0.0475))


def thermal_strain(temperature_c: ArrayLike, aggregate: str = "siliceous") -> np.ndarray:
    """Free elongation from 20 °C: EN 1992-1-2, 3.3.1."""
    linear, cubic, most = {"siliceous": (9e-6, 2.3e-11, 14e-3), "calcareous": (6e-6, 1.4e-11, 12e-3)}[aggregate]
    temperature = np.asarray(temperature_c, dtype=float)
    return np.minimum(linear * (temperature - 20) + cubic * (temperature * temperature * temperature - 8000), most)


def cooling_factor(temperature_c: np.ndarray, max_temperature_c: np.ndarray) -> np.ndarray:
    """The further loss of strength in cooling, by EN 1994-1-2 Annex C. It grows in proportion to the fall.

    Back at 20 °C, 1 − 0.235 (θmax − 100) / 200 of the first strength is left up to 300 °C, and a tenth less than
    when hot from there on. Other concretes lose the same share as the siliceous one.
    """
    hottest_c = np.clip(max_temperature_c, 100, 300)
    loss = 1 - (1 - 0.235 * (hottest_c - 100) / 200) / eurocode_strength_factor(hottest_c)
    cooled_share = (max_temperature_c - temperature_c) / np.maximum(max_temperature_c - 20, 1)
    return 1 - loss * np.minimum(cooled_share, 1)
