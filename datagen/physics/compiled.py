"""What the compiled kernels share."""

from collections.abc import Callable
from typing import Any

import numba

STEFAN_BOLTZMANN_W_M2K4 = 5.67e-8
KELVIN_AT_0_C = 273.15
MAX_STEP_RATIO = 4.0  # beyond it the backward difference formula is unstable, and a step starts afresh with Euler


def compiled(function: Callable[..., Any], fastmath: tuple[str, ...] = ("contract",)) -> Any:
    """Cached on disk, or compiled anew in each process where neither the install nor the home can be written."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": set(fastmath)}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)
