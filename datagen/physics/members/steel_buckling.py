"""Flexural buckling of a uniformly hot steel column in pure compression: EN 1993-1-2, 4.2.3.2."""

import numpy as np
from numpy.typing import ArrayLike

from ..fires import AMBIENT_C
from ..materials.steel import TABLE_TEMPERATURES_C, eurocode_modulus_factor, eurocode_yield_factor


def buckling_resistance_kn(
    temperature_c: ArrayLike,
    *,
    area_mm2: np.ndarray,
    inertia_mm4: np.ndarray,
    buckling_length_mm: np.ndarray,
    fy_mpa: np.ndarray,
    modulus_mpa: np.ndarray,
    yield_factor: np.ndarray | None = None,
) -> np.ndarray:
    """Eq. 4.5 to 4.7, without a partial factor. `yield_factor` takes the place of the Eurocode's."""
    squash_n = area_mm2 * fy_mpa * (eurocode_yield_factor(temperature_c) if yield_factor is None else yield_factor)
    euler_n = np.pi**2 * modulus_mpa * eurocode_modulus_factor(temperature_c) * inertia_mm4 / buckling_length_mm**2
    # From 1200 °C there is no stiffness, and the slenderness is as good as infinite.
    slenderness_squared = squash_n / np.maximum(euler_n, 1e-60)
    phi = (1 + 0.65 * np.sqrt(235 / fy_mpa * slenderness_squared) + slenderness_squared) / 2
    return np.where(euler_n > 0, squash_n / (phi + np.sqrt(phi**2 - slenderness_squared)) / 1000, 0.0)


def critical_temperature_c(load_kn: np.ndarray, **column: np.ndarray) -> np.ndarray:
    """The temperature at which the Eurocode's resistance falls below the load; 20 °C if it does so when cold."""
    low, high = (np.full(np.shape(load_kn), end, dtype=float) for end in (AMBIENT_C, TABLE_TEMPERATURES_C[-1]))
    for _ in range(44):
        middle = (low + high) / 2
        holds = buckling_resistance_kn(middle, **column) >= load_kn
        low, high = np.where(holds, middle, low), np.where(holds, high, middle)
    return low
