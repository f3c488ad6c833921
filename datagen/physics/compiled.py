"""What the compiled kernels share."""

import numba

STEFAN_BOLTZMANN_W_M2K4 = 5.67e-8
KELVIN_AT_0_C = 273.15
MAX_STEP_RATIO = 4.0  # beyond it the backward difference formula is unstable, and a step starts afresh with Euler

compiled = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
