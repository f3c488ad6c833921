"""The temperature of a steel section that is equally hot throughout: EN 1993-1-2, 4.2.5.

Both of its equations have the form dθ/dt = rate × (drive − θ) − share × dθ_gas/dt. Each step solves that with the
coefficients of its midpoint, which is of second order and stable however thin the section. Enthalpy is the stored
state, so a step across the peak in specific heat at 735 °C loses no heat.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..compiled import KELVIN_AT_0_C, STEFAN_BOLTZMANN_W_M2K4, compiled
from ..fires import AMBIENT_C, Fire, NaturalFire
from ..materials import insulation, steel
from ..threads import map_blocks, rows_of

_HEATING_STEPS = 120
THICKNESS_AT = 4  # its place in a protected section's row
_BLOCK_ROWS = 256
_CELL_K = 5.0
_LOWEST_C = -50.0
_KNOTS_C = np.arange(_LOWEST_C, 2000, _CELL_K)
STEEL_ENTHALPY_J_KG = steel.enthalpy_j_kg(_KNOTS_C)
SPRAYED = np.column_stack(insulation.sprayed_medians(_KNOTS_C))


class SteelTemperatures(NamedTuple):
    """The temperature at the end, the highest until then, and when a limit was first reached (infinite if never)."""

    final_c: np.ndarray
    max_c: np.ndarray
    reached_min: np.ndarray


def bare_steel_temperatures(
    fire: Fire,
    section_factor_per_m: ArrayLike,
    time_min: ArrayLike,
    *,
    emissivity: ArrayLike = 0.7,
    convection_w_m2k: ArrayLike = 25.0,
    incident_flux_kw_m2: ArrayLike = np.nan,
    steel_specific_heat_j_kgk: ArrayLike = np.nan,
    limit_c: ArrayLike = np.inf,
    refinement: int = 1,
) -> SteelTemperatures:
    """Eq. 4.25, with any shadow factor included in the section factor.

    A flux takes the place of the gas's radiation, and a specific heat that of the Eurocode's curve; NaN leaves either.
    """
    radiation_k = (1000 * np.asarray(incident_flux_kw_m2) / STEFAN_BOLTZMANN_W_M2K4) ** 0.25
    common = (time_min, limit_c, section_factor_per_m, steel_specific_heat_j_kgk)
    return _solve(fire, False, (*common, emissivity, convection_w_m2k, radiation_k), refinement)


def protected_steel_temperatures(
    fire: Fire,
    section_factor_per_m: ArrayLike,
    insulation_mm: ArrayLike,
    time_min: ArrayLike,
    *,
    limit_c: ArrayLike = np.inf,
    refinement: int = 1,
    until_limit: bool = False,
    **properties: ArrayLike,
) -> SteelTemperatures:
    """Eq. 4.27, with the `properties` of `protected_row`. With `until_limit`, a row ends where it reaches `limit_c`."""
    row = protected_row(time_min, limit_c, section_factor_per_m, insulation_mm, **properties)
    return _solve(fire, True, row, refinement, until_limit)


def protected_row(
    time_min: ArrayLike,
    limit_c: ArrayLike,
    section_factor_per_m: ArrayLike,
    insulation_mm: ArrayLike,
    *,
    insulation_eps: ArrayLike = 0.0,
    insulation_conductivity_w_mk: ArrayLike = np.nan,
    insulation_density_kg_m3: ArrayLike = np.nan,
    insulation_specific_heat_j_kgk: ArrayLike = np.nan,
    steel_specific_heat_j_kgk: ArrayLike = np.nan,
) -> tuple[ArrayLike, ...]:
    """A protected section's values, in the order in which `march` reads them.

    A property of the insulation that is NaN is that of sprayed material, at the mean of gas and steel temperature.
    """
    common = (time_min, limit_c, section_factor_per_m, steel_specific_heat_j_kgk)
    constants = (insulation_conductivity_w_mk, insulation_density_kg_m3, insulation_specific_heat_j_kgk)
    return (*common, np.divide(insulation_mm, 1000), *insulation.sprayed_factors(insulation_eps), *constants)


def log_mean_ratio(insulation_mm: np.ndarray, perimeter_mm: np.ndarray) -> np.ndarray:
    """A coat's log-mean perimeter over its inner one. Its outer one is longer by 2π times its thickness."""
    growth = 2 * np.pi * insulation_mm / perimeter_mm
    return growth / np.log1p(growth)


def _solve(
    fire: Fire, protected: bool, given: tuple[ArrayLike, ...], refinement: int, until_limit: bool = False
) -> SteelTemperatures:
    columns, fire_of = rows_of(fire, *given)

    def solve(block: slice) -> np.ndarray:
        block_fire, rows = fire_of(block), np.ascontiguousarray(columns[:, block].T)
        is_shared = not isinstance(fire, NaturalFire) and np.ptp(rows[:, 0]) == 0
        times_min = block_fire.time_grid_min(rows[: 1 if is_shared else None, 0], _HEATING_STEPS * refinement)
        gases_c = block_fire.temperature_c(times_min)
        return _march_rows(times_min, gases_c, protected, rows, STEEL_ENTHALPY_J_KG, SPRAYED, until_limit)

    return SteelTemperatures(*map_blocks(solve, columns.shape[1], _BLOCK_ROWS).T.copy())


@compiled
def _locate(temperature: float) -> tuple[int, float]:
    position = (temperature - _LOWEST_C) * (1 / _CELL_K)
    cell = min(max(int(position), 0), len(_KNOTS_C) - 2)
    return cell, position - cell


@compiled
def _bare(row: np.ndarray, gas: float, temperature: float, capacity: float) -> tuple[float, float, float]:
    """The rate per second, how far the drive lies above the gas, and the share."""
    section_factor, emissivity, convection = row[2], row[4], row[5]
    gas_k, steel_k = gas + KELVIN_AT_0_C, temperature + KELVIN_AT_0_C
    source_k = gas_k if np.isnan(row[6]) else row[6]
    radiation = emissivity * STEFAN_BOLTZMANN_W_M2K4 * (source_k**2 + steel_k**2) * (source_k + steel_k)
    both = convection + radiation
    return section_factor * both / capacity, radiation * (source_k - gas_k) / max(both, 1e-300), 0.0


@compiled
def _protected(
    row: np.ndarray, gas: float, temperature: float, capacity: float, sprayed: np.ndarray
) -> tuple[float, float, float]:
    section_factor, thickness = row[2], row[THICKNESS_AT]
    conductivity, density, specific_heat = row[8], row[9], row[10]
    if np.isnan(conductivity + density + specific_heat):
        cell, part = _locate((gas + temperature) / 2)
        if np.isnan(conductivity):
            conductivity = row[5] * (sprayed[cell, 0] + part * (sprayed[cell + 1, 0] - sprayed[cell, 0]))
        if np.isnan(density):
            density = row[6] * (sprayed[cell, 1] + part * (sprayed[cell + 1, 1] - sprayed[cell, 1]))
        if np.isnan(specific_heat):
            shortfall = row[7] * (sprayed[cell, 2] + part * (sprayed[cell + 1, 2] - sprayed[cell, 2]))
            specific_heat = max(insulation.SPECIFIC_HEAT_CEILING_J_KGK - shortfall, 0.0)
    stored = specific_heat * density * thickness * section_factor  # φ times the steel's capacity
    return conductivity * section_factor / (thickness * (capacity + stored / 3)), 0.0, _expm1(0.1 * stored / capacity)


@compiled
def _expm1(x: float) -> float:
    """Its series is exact to rounding for the usual φ / 10, and much quicker."""
    if x > 0.125:
        return float(np.expm1(x))
    square = x * x
    high = 1 / 720 + x * (1 / 5040) + square * (1 / 40320 + x * (1 / 362880))
    return x + square * (0.5 + x * (1 / 6) + square * (1 / 24 + x * (1 / 120) + square * high))


@compiled
def _march_rows(
    times: np.ndarray,
    gases: np.ndarray,
    protected: bool,
    rows: np.ndarray,
    enthalpies: np.ndarray,
    sprayed: np.ndarray,
    until_limit: bool,
) -> np.ndarray:
    """`times` and `gases` have a row for each of `rows`, or one for all."""
    results = np.empty((len(rows), 3))
    for index, row in enumerate(rows):
        at = min(index, len(times) - 1)
        results[index] = march(times[at], gases[at], protected, row, enthalpies, sprayed, until_limit)
    return results


@compiled
def march(
    times: np.ndarray,
    gases: np.ndarray,
    protected: bool,
    row: np.ndarray,
    enthalpies: np.ndarray,
    sprayed: np.ndarray,
    until_limit: bool,
) -> tuple[float, float, float]:
    """The `SteelTemperatures` of one row."""
    limit, constant_heat = row[1], row[3]
    temperature = highest = AMBIENT_C
    reached = 0.0 if limit <= AMBIENT_C else np.inf
    cell, part = _locate(temperature)
    enthalpy = enthalpies[cell] + part * (enthalpies[cell + 1] - enthalpies[cell])
    for step in range(1, len(times)):
        minutes = times[step] - times[step - 1]
        if minutes == 0:
            continue
        gas, gas_rise = gases[step - 1], gases[step] - gases[step - 1]
        rise, specific_heat = 0.0, (enthalpies[cell + 1] - enthalpies[cell]) / _CELL_K
        for _ in range(2):  # the first pass finds the midpoint
            if not np.isnan(constant_heat):
                specific_heat = constant_heat
            elif abs(rise) > 1e-6:
                end, part = _locate(temperature + rise)
                specific_heat = (enthalpies[end] + part * (enthalpies[end + 1] - enthalpies[end]) - enthalpy) / rise
            middle = (gas + gas_rise / 2, temperature + rise / 2, steel.DENSITY_KG_M3 * specific_heat)
            rate, excess, share = _protected(row, *middle, sprayed) if protected else _bare(row, *middle)
            decay = 60 * minutes * rate
            lag = gas + excess - temperature
            # The exact solution, with 1 / (1 + z + z² / 2) for exp(−z).
            new_lag = (lag + (1 + share) * gas_rise * (1 + decay / 2)) / (1 + decay * (1 + decay / 2))
            rise = gas_rise + lag - new_lag
            if protected and gas_rise > 0:
                rise = max(rise, 0.0)
        before = temperature
        if np.isnan(constant_heat):
            enthalpy += specific_heat * rise
            while cell < len(enthalpies) - 2 and enthalpy > enthalpies[cell + 1]:
                cell += 1
            while cell > 0 and enthalpy < enthalpies[cell]:
                cell -= 1
            part = (enthalpy - enthalpies[cell]) / (enthalpies[cell + 1] - enthalpies[cell])
            temperature = _LOWEST_C + _CELL_K * (cell + part)
        else:
            temperature += rise
        if temperature >= limit > highest:
            reached = times[step] - minutes * (temperature - limit) / (temperature - before)
        highest = max(highest, temperature)
        if until_limit and highest >= limit:
            break
    return temperature, highest, reached
