"""Sprayed fire-resistive material by Khorasani, Gardoni and Garlock (2015), as Chaudhary, Gernay and Van Coile list it.

Each property is a median curve times a factor of one standard normal `eps`. The specific heat is a ceiling less such a
product, which is called its shortfall here.
"""

import numpy as np
from numpy.typing import ArrayLike

SPECIFIC_HEAT_CEILING_J_KGK = 1700.0


def sprayed_medians(temperature_c: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Conductivity in W/mK, density in kg/m³ and shortfall in J/kgK, held beyond 20 to 1200 °C."""
    temperature = np.clip(temperature_c, 20.0, 1200.0)
    return (
        np.exp(-2.72 + 1.89e-3 * temperature - 0.195e-6 * temperature**2),
        np.exp(-2.028 + 7.83 * temperature**-0.0065),
        np.exp(6.81 - 1.61e-3 * temperature + 0.44e-6 * temperature**2),
    )


def sprayed_factors(eps: ArrayLike) -> tuple[np.ndarray, ...]:
    """What multiplies each of the three medians."""
    return tuple(np.exp(log_sd * np.asarray(eps)) for log_sd in (0.209, 0.122, 0.213))
