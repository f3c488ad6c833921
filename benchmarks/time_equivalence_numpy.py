"""Time equivalence in NumPy alone, batched across rows, as SFEPRAPY solves it: explicit steps, and bisection."""

import numpy as np


def _steel_heat_j_kgk(steel_c):
    cool = 425 + 0.773 * steel_c - 1.69e-3 * steel_c**2 + 2.22e-6 * steel_c**3
    near_peak = np.where(steel_c < 735, 666 + 13002 / (738.001 - steel_c), 545 + 17820 / (steel_c - 730.999))
    return np.where(steel_c < 600, cool, np.where(steel_c < 900, near_peak, 650))


def steel_c(gas_c, step_s, thickness_m, rows):
    """EN 1993-1-2 Eq. 4.27, for gas of shape (times, rows) or (times,)."""
    factor, found = rows["section_factor_per_m"], np.full((len(gas_c), len(thickness_m)), 20.0)
    stored = rows["insulation_density_kg_m3"] * rows["insulation_specific_heat_j_kgk"] * thickness_m * factor
    conductance = rows["insulation_conductivity_w_mk"] * factor / thickness_m
    for step in range(1, len(gas_c)):
        now, gas_rise = found[step - 1], gas_c[step] - gas_c[step - 1]
        capacity = 7850 * _steel_heat_j_kgk(now)
        rise = conductance * (gas_c[step] - now) * step_s / (capacity + stored / 3)
        rise -= np.expm1(stored / capacity / 10) * gas_rise
        found[step] = now + np.where(gas_rise > 0, np.maximum(rise, 0), rise)
    return found


def equivalent_time_min(gas_c, step_s, rows, rounds=14):
    """For thicknesses of 1 to 60 mm."""
    limit_c, (low, high) = rows["critical_temperature_c"], np.outer([0.001, 0.06], np.ones(gas_c.shape[1]))
    for _ in range(rounds):
        middle = (low + high) / 2
        is_hot = steel_c(gas_c, step_s, middle, rows).max(axis=0) > limit_c
        low, high = np.where(is_hot, middle, low), np.where(is_hot, high, middle)
    times_min = np.arange(len(gas_c)) * step_s / 60
    furnace_c = steel_c(20 + 345 * np.log10(8 * times_min + 1), step_s, (low + high) / 2, rows)
    limits = np.broadcast_to(limit_c, len(low))
    return np.array([np.interp(limit, own, times_min) for limit, own in zip(limits, furnace_c.T, strict=True)])
