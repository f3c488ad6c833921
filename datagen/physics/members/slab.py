"""A concrete slab heated from below: its temperatures and its bending capacity."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..fires import AMBIENT_C, Fire
from ..heat.conduction import CELL_TEMPERATURES_C, Insert, wall_temperatures_c
from ..materials import steel
from ..materials.concrete_thermal import CONCRETE_DEFAULTS, concrete_tables
from ..threads import map_blocks, rows_of

_ELEMENTS = 48
_HEATING_STEPS = 120
_BLOCK_ROWS = 256
_TYPICAL_DIFFUSIVITY_M2_S = 5e-7
_TYPICAL_CONDUCTIVITY_W_MK = 1.2
DEFAULTS = {
    **CONCRETE_DEFAULTS,
    "convection_w_m2k": 25.0,
    "emissivity": 0.7,
    "cold_side_w_m2k": 9.0,
    "smeared_steel_mm": 0.0,
    "smeared_axis_mm": 0.0,
    "smeared_layer_mm": 10.0,
    "steel_density_kg_m3": 7850.0,
    "steel_specific_heat_j_kgk": 600.0,
    "steel_conductivity_w_mk": 45.0,
}


class SlabTemperatures(NamedTuple):
    """At the depth asked for: the temperature at the end, the highest until then, and when it reached `limit_c`."""

    final_c: np.ndarray
    max_c: np.ndarray
    reached_min: np.ndarray


def slab_temperatures(
    fire: Fire,
    thickness_mm: ArrayLike,
    depth_mm: ArrayLike,
    time_min: ArrayLike,
    *,
    limit_c: ArrayLike = np.inf,
    thermal_model: str = "eurocode",
    refinement: int = 1,
    **properties: ArrayLike,
) -> SlabTemperatures:
    """Temperatures with properties that retrace their curves in cooling. `properties` replace those in DEFAULTS.

    Each argument is one value or one per row; a fire with parameters has one set per row. `refinement` multiplies
    the numbers of elements and time steps.
    """
    if unknown := properties.keys() - DEFAULTS.keys():
        raise TypeError(f"a slab has no property {min(unknown)}")
    given = (thickness_mm, depth_mm, time_min, fire.peak_min(), limit_c)
    columns, fire_of = rows_of(fire, *given, *{**DEFAULTS, **properties}.values())

    def solve(block: slice) -> np.ndarray:
        thickness, depth, end, peak, limit, *others = columns[:, block]
        values, block_fire = dict(zip(DEFAULTS, others, strict=True)), fire_of(block)
        times_min = block_fire.time_grid_min(end, _HEATING_STEPS * refinement)
        nodes_m = _graded_nodes_m(thickness / 1000, np.minimum(end, peak), _ELEMENTS * refinement)
        conductivity, capacity = concrete_tables(thermal_model, CELL_TEMPERATURES_C, values)
        history = wall_temperatures_c(
            nodes_m=nodes_m,
            times_s=60 * times_min,
            gas_c=block_fire.temperature_c(times_min),
            conductivity_w_mk=conductivity,
            heat_capacity_j_m3k=capacity,
            convection_w_m2k=values["convection_w_m2k"],
            emissivity=values["emissivity"],
            cold_side_w_m2k=values["cold_side_w_m2k"],
            ambient_c=AMBIENT_C,
            depth_m=depth / 1000,
            insert=_smeared_bars(nodes_m, values) if values["smeared_steel_mm"].any() else None,
        )
        return np.column_stack([history[:, -1], history.max(axis=1), _reached_min(times_min, history, limit)])

    return SlabTemperatures(*map_blocks(solve, columns.shape[1], _BLOCK_ROWS).T.copy())


def _reached_min(times_min: np.ndarray, history_c: np.ndarray, limit_c: np.ndarray) -> np.ndarray:
    rows, after = np.arange(len(limit_c)), np.argmax(history_c >= limit_c[:, None], axis=1)
    before, never = np.maximum(after - 1, 0), history_c[rows, after] < limit_c
    rise = np.where(after > 0, history_c[rows, after] - history_c[rows, before], 1)
    share = np.where(never, 0, limit_c - history_c[rows, before]) / rise
    start = times_min[rows, before]
    return np.where(never, np.inf, start + share * (times_min[rows, after] - start))


def _smeared_bars(nodes_m: np.ndarray, values: Mapping[str, np.ndarray]) -> Insert:
    """Bars as a share of a layer, which conducts by Maxwell's rule for cylinders in a typical concrete."""
    row = {name: column[:, None] for name, column in values.items()}
    share, half_m = row["smeared_steel_mm"] / row["smeared_layer_mm"], row["smeared_layer_mm"] / 2000

    def within_layer_m(edges_m: np.ndarray) -> np.ndarray:
        return np.diff(np.clip(edges_m - row["smeared_axis_mm"] / 1000, -half_m, half_m))

    steel_m = share * within_layer_m(
        np.hstack([nodes_m[:, :1], (nodes_m[:, 1:] + nodes_m[:, :-1]) / 2, nodes_m[:, -1:]])
    )
    steel_k = row["steel_conductivity_w_mk"]
    contrast = share * (steel_k - _TYPICAL_CONDUCTIVITY_W_MK) / (steel_k + _TYPICAL_CONDUCTIVITY_W_MK)
    resistance = 1 - within_layer_m(nodes_m) / np.diff(nodes_m) * 2 * contrast / (1 + contrast)
    capacity = steel_m * row["steel_density_kg_m3"] * row["steel_specific_heat_j_kgk"]
    return Insert(steel_m, capacity, np.pad(1 / resistance, ((0, 0), (0, 1))))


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


def critical_temperature_c(
    applied_knm: np.ndarray,
    fc_mpa: np.ndarray,
    fy_mpa: np.ndarray,
    effective_depth_mm: np.ndarray,
    steel_area_mm2: np.ndarray,
    width_mm: np.ndarray,
    kind: str = "hot_rolled_bar",
) -> np.ndarray:
    """The bars' temperature at which `moment_knm` falls to the applied one; 20 °C if it is below that when cold."""
    spare_mm2 = effective_depth_mm**2 - 2e6 * applied_knm / (width_mm * fc_mpa)
    needed = width_mm * fc_mpa * (effective_depth_mm - np.sqrt(np.maximum(spare_mm2, 0))) / (steel_area_mm2 * fy_mpa)
    factors = steel.YIELD_FACTORS[kind]
    falling = slice(None, factors.count(1) - 2, -1)
    critical_c = np.interp(needed, factors[falling], steel.TABLE_TEMPERATURES_C[falling])
    return np.where((needed > 1) | (spare_mm2 < 0), AMBIENT_C, critical_c)
