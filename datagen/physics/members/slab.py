"""A concrete slab heated from below: its temperatures, and when it fails in bending."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..fires import AMBIENT_C, Fire, NominalFire
from ..heat.conduction import CELL_TEMPERATURES_C, Insert, wall_temperatures_c
from ..materials import concrete, steel
from ..materials.concrete_thermal import CONCRETE_DEFAULTS, concrete_tables
from ..materials.strength_factors import SMALLEST_FACTOR
from ..threads import map_blocks, rows_of
from .slab_bending import Strip

_ELEMENTS = 48
_HEATING_STEPS = 120
_BLOCK_ROWS = 256
_HOT_BLOCK_SHARE = 1.0  # of the cold stress block's depth: the middle of one at half the strength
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
    """At the depth asked for: the temperature at the end, and the highest until then."""

    final_c: np.ndarray
    max_c: np.ndarray


def slab_temperatures(
    fire: Fire,
    thickness_mm: ArrayLike,
    depth_mm: ArrayLike,
    time_min: ArrayLike,
    *,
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
    columns, fire_of = rows_of(fire, thickness_mm, depth_mm, time_min, *{**DEFAULTS, **properties}.values())

    def solve(block: slice) -> np.ndarray:
        thickness, depth, end, *others = columns[:, block]
        _, (history,) = _histories(fire_of(block), thickness, [depth], end, others, thermal_model, refinement)
        return np.column_stack([history[:, -1], history.max(axis=1)])

    return SlabTemperatures(*map_blocks(solve, columns.shape[1], _BLOCK_ROWS).T.copy())


def slab_failure_min(
    fire: NominalFire,
    thickness_mm: np.ndarray,
    cold: Strip,
    moment_knm: np.ndarray,
    end_min: float,
    kind: str,
    thermal_model: str,
    **properties: ArrayLike,
) -> np.ndarray:
    """When a strip with the Eurocode's hot strengths fails in bending; infinite if it has not by `end_min`."""
    columns, _ = rows_of(fire, thickness_mm, end_min, *{**DEFAULTS, **properties}.values())

    def solve(block: slice) -> np.ndarray:
        (thickness, end, *others), strip = columns[:, block], Strip(*(each[block, None] for each in cold))
        moment = moment_knm[block, None]
        from_top_mm = strip.effective_depth_mm, _HOT_BLOCK_SHARE * strip.needed_block_mm(moment)
        depths_mm = [thickness - each[:, 0] for each in from_top_mm]
        times_min, (bars_c, block_c) = _histories(fire, thickness, depths_mm, end, others, thermal_model, 2)
        hot = strip._replace(
            fc_mpa=strip.fc_mpa * np.maximum(concrete.eurocode_strength_factor(block_c), SMALLEST_FACTOR),
            fy_mpa=strip.fy_mpa * steel.eurocode_yield_factor(bars_c, kind),
            bar_temperature_c=bars_c,
        )
        return _first_negative_min(times_min, hot.reserve_ratio(moment, kind) - 1)

    return map_blocks(solve, columns.shape[1], _BLOCK_ROWS)


def _histories(
    fire: Fire,
    thickness_mm: np.ndarray,
    depths_mm: Sequence[np.ndarray],
    end_min: np.ndarray,
    properties: Sequence[np.ndarray],
    thermal_model: str,
    refinement: int,
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Times, and the temperatures at each depth, of shape (rows, times). `properties` are in the order of DEFAULTS."""
    values = dict(zip(DEFAULTS, properties, strict=True))
    times_min = fire.time_grid_min(end_min, _HEATING_STEPS * refinement)
    nodes_m = _graded_nodes_m(thickness_mm / 1000, np.minimum(end_min, fire.peak_min()), _ELEMENTS * refinement)
    conductivity, capacity = concrete_tables(thermal_model, CELL_TEMPERATURES_C, values)
    at_depth = functools.partial(
        wall_temperatures_c,
        nodes_m=nodes_m,
        times_s=60 * times_min,
        gas_c=fire.temperature_c(times_min),
        conductivity_w_mk=conductivity,
        heat_capacity_j_m3k=capacity,
        convection_w_m2k=values["convection_w_m2k"],
        emissivity=values["emissivity"],
        cold_side_w_m2k=values["cold_side_w_m2k"],
        ambient_c=AMBIENT_C,
        insert=_smeared_bars(nodes_m, values) if values["smeared_steel_mm"].any() else None,
    )
    return times_min, [at_depth(depth_m=depth_mm / 1000) for depth_mm in depths_mm]


def _first_negative_min(times_min: np.ndarray, values: np.ndarray) -> np.ndarray:
    rows, after = np.arange(len(values)), np.argmax(values < 0, axis=1)
    before = np.maximum(after - 1, 0)
    share = values[rows, before] / np.where(after > 0, values[rows, before] - values[rows, after], np.inf)
    start = times_min[rows, before]
    return np.where(values[rows, after] < 0, start + share * (times_min[rows, after] - start), np.inf)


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
