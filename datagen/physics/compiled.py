"""What the compiled kernels share."""

import numba

STEFAN_BOLTZMANN_W_M2K4 = 5.67e-8
KELVIN_AT_0_C = 273.15

compiled = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
