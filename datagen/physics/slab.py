"""A concrete slab heated from below: its temperatures and its bending capacity."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import concrete
from .conduction import CELL_TEMPERATURES_C, wall_temperatures_c
from .fires import AMBIENT_C, Fire
from .threads import map_blocks, rows_of

_ELEMENTS = 48
_HEATING_STEPS = 120
_BLOCK_ROWS = 256
_TYPICAL_DIFFUSIVITY_M2_S = 5e-7


class SlabTemperatures(NamedTuple):
    """At the depth asked for: the temperature at the end, and the highest until then."""

    final_c: np.ndarray
    max_c: np.ndarray


def slab_temperatures(
    fire: Fire,
    thickness_mm: ArrayLike,
    depth_mm: ArrayLike,
    time_min: ArrayLike,
    *,
    moisture_pct: ArrayLike = 1.5,
    density_kg_m3: ArrayLike = 2400.0,
    upper_conductivity_share: ArrayLike = 0.0,
    conductivity_factor: ArrayLike = 1.0,
    specific_heat_factor: ArrayLike = 1.0,
    convection_w_m2k: ArrayLike = 25.0,
    emissivity: ArrayLike = 0.7,
    cold_side_w_m2k: ArrayLike = 9.0,
    refinement: int = 1,
) -> SlabTemperatures:
    """Temperatures with the properties of EN 1992-1-2, which retrace their curves in cooling.

    Each argument is one value or one per row; a fire with parameters has one set per row. `refinement` multiplies
    the numbers of elements and time steps.
    """
    given = (thickness_mm, depth_mm, time_min, fire.peak_min(), moisture_pct, density_kg_m3, upper_conductivity_share)
    boundary = (convection_w_m2k, emissivity, cold_side_w_m2k)
    columns, fire_of = rows_of(fire, *given, conductivity_factor, specific_heat_factor, *boundary)

    def solve(block: slice) -> np.ndarray:
        thickness, depth, end, peak, moisture, density, upper_share, k_factor, c_factor, *faces = columns[:, block]
        block_fire = fire_of(block)
        times_min = block_fire.time_grid_min(end, _HEATING_STEPS * refinement)
        specific_heat = concrete.specific_heat_j_kgk(CELL_TEMPERATURES_C, moisture[:, None])
        conductivity = concrete.conductivity_w_mk(CELL_TEMPERATURES_C, upper_share[:, None])
        history = wall_temperatures_c(
            nodes_m=_graded_nodes_m(thickness / 1000, np.minimum(end, peak), _ELEMENTS * refinement),
            times_s=60 * times_min,
            gas_c=block_fire.temperature_c(times_min),
            conductivity_w_mk=k_factor[:, None] * conductivity,
            heat_capacity_j_m3k=(density * c_factor)[:, None]
            * (specific_heat * concrete.density_ratio(CELL_TEMPERATURES_C)),
            convection_w_m2k=faces[0],
            emissivity=faces[1],
            cold_side_w_m2k=faces[2],
            ambient_c=AMBIENT_C,
            depth_m=depth / 1000,
        )
        return np.column_stack([history[:, -1], history.max(axis=1)])

    return SlabTemperatures(*map_blocks(solve, columns.shape[1], _BLOCK_ROWS).T.copy())


def _graded_nodes_m(thickness_m: np.ndarray, heating_min: np.ndarray, elements: int) -> np.ndarray:
    """Nodes that spread out geometrically beyond the depth that heat reaches, smoothly in both arguments."""
    reach_m = np.sqrt(_TYPICAL_DIFFUSIVITY_M2_S * 60 * (heating_min + 1))
    stretch = np.log1p(thickness_m / reach_m)
    return reach_m[:, None] * np.expm1(stretch[:, None] * np.linspace(0, 1, elements + 1))


def compression_depth_mm(
    fc_mpa: np.ndarray, fy_mpa: np.ndarray, steel_area_mm2: np.ndarray, width_mm: np.ndarray
) -> np.ndarray:
    """The depth of the rectangular stress block that balances the yielding bars."""
    return steel_area_mm2 * fy_mpa / (width_mm * fc_mpa)


def moment_knm(
    fc_mpa: np.ndarray,
    fy_mpa: np.ndarray,
    effective_depth_mm: np.ndarray,
    steel_area_mm2: np.ndarray,
    width_mm: np.ndarray,
) -> np.ndarray:
    """Sagging capacity with a cold compression zone: Chaudhary, Van Coile and Gernay, Eq. 12.

    `fy_mpa` is the bars' yield strength at their temperature.
    """
    lever_arm_mm = effective_depth_mm - compression_depth_mm(fc_mpa, fy_mpa, steel_area_mm2, width_mm) / 2
    return steel_area_mm2 * fy_mpa * lever_arm_mm / 1e6
