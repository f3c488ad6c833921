"""The concrete slab as models."""

from typing import Any

import numpy as np

from ..models.protocol import Columns, Evaluation, Flag
from ..physics.fires import AMBIENT_C, NOMINAL_FIRES, TabulatedFire
from ..physics.members import slab
from .fires import COMPARTMENT, FIRE, RATING_FIRE, TIME, fire_of_rows
from .heating import THERMAL, THERMAL_MODEL, thermal_model_flags
from .materials import BAR_STEEL
from .spec import Builtin, Input, given, positive, refuse

_LONGEST_TEST_MIN = 720
_THICKNESS = Input("thickness_mm", "slab thickness", low=10, high=2000)
_SMEARED = (
    Input("smeared_steel_mm", "area of bars per width, to give them a thermal mass", 0, 0),
    Input("smeared_axis_mm", "their distance from the heated face", low=0, only_for="smeared bars"),
    positive("smeared_layer_mm", "thickness of the layer that they are spread over", 10),
    Input("steel_density_kg_m3", "of smeared bars", 7850, 100, 20_000),
    Input("steel_specific_heat_j_kgk", "of smeared bars", 600, 100, 1e4),
    positive("steel_conductivity_w_mk", "of smeared bars", 45),
)
_CONCRETE_STRENGTH = positive("fc_mpa", "concrete strength at 20 °C")
_COVER = Input("cover_mm", "cover to the bars' surface", low=0)
_STRIP = (
    Input("steel_area_mm2", "area of the bars within width_mm", low=0),
    positive("bar_diameter_mm", "bar diameter"),
    positive("width_mm", "width of the strip", 1000),
)


def _slab_temperature(columns: Columns, fire: str | TabulatedFire, thermal_model: str) -> Evaluation:
    thickness, depth, time = columns["thickness_mm"], columns["depth_mm"], columns["time_min"]
    refuse(depth > thickness, "depth_mm must not exceed thickness_mm", {"depth_mm": depth, "thickness_mm": thickness})
    curve, flags = fire_of_rows(fire, columns)
    flags |= thermal_model_flags(thermal_model, columns)
    axis, layer, smeared = columns.get("smeared_axis_mm", 0), columns["smeared_layer_mm"], columns["smeared_steel_mm"]
    refuse(
        (smeared > 0) & ((np.minimum(axis, thickness - axis) < layer / 2) | (smeared > np.pi / 4 * layer)),
        "smeared bars must fit into their layer, and that at smeared_axis_mm into thickness_mm",
        given((_THICKNESS, *_SMEARED[:3]), columns),
    )
    properties: dict[str, Any] = {"thermal_model": thermal_model, **given((*THERMAL, *_SMEARED), columns)}
    final_c, max_c, _ = slab.slab_temperatures(curve, thickness, depth, time, **properties)
    still_heating = (time > curve.peak_min()) & (final_c == max_c) & (max_c > AMBIENT_C + 0.01)
    flags |= {
        Flag("the slab is still heating up at time_min, so max_temperature_c is not the fire's peak"): still_heating,
        Flag("the concrete is above 1200 °C, where the properties of EN 1992-1-2 end"): max_c > 1200,
    }
    return Evaluation({"temperature_c": final_c, "max_temperature_c": max_c}, flags)


def _effective_depth_mm(columns: Columns) -> np.ndarray:
    depth_mm = columns["thickness_mm"] - columns["cover_mm"] - columns["bar_diameter_mm"] / 2
    refuse(depth_mm < columns["bar_diameter_mm"] / 2, "cover and bar must fit inside thickness_mm", columns)
    return depth_mm


def _resistance_time(columns: Columns, rating_fire: str, thermal_model: str, steel: str) -> Evaluation:
    fc, fy, area, width = (columns[name] for name in ("fc_mpa", "fy_mpa", "steel_area_mm2", "width_mm"))
    thickness, depth_mm = columns["thickness_mm"], _effective_depth_mm(columns)
    critical_c = slab.critical_temperature_c(columns["applied_moment_knm"], fc, fy, depth_mm, area, width, steel)
    settings: dict[str, Any] = {"thermal_model": thermal_model, "limit_c": critical_c, "refinement": 2}
    heated = NOMINAL_FIRES[rating_fire], thickness, thickness - depth_mm, _LONGEST_TEST_MIN
    time_min = slab.slab_temperatures(*heated, **settings | given(THERMAL, columns)).reached_min
    flags = {
        Flag(f"the slab survived, so resistance_time_min is more than {_LONGEST_TEST_MIN}"): np.isinf(time_min),
        Flag("the slab cannot carry applied_moment_knm even before the fire"): time_min == 0,
    }
    outputs = {"resistance_time_min": np.minimum(time_min, _LONGEST_TEST_MIN), "survived": np.isinf(time_min)}
    return Evaluation(outputs, flags | thermal_model_flags(thermal_model, columns))


def _slab_moment(columns: Columns) -> Evaluation:
    fc, fy, area, width = (columns[name] for name in ("fc_mpa", "fy_mpa", "steel_area_mm2", "width_mm"))
    depth_mm = _effective_depth_mm(columns)
    too_deep = slab.compression_depth_mm(fc, fy, area, width) > depth_mm
    return Evaluation(
        {"moment_knm": slab.moment_knm(fc, fy, depth_mm, area, width)},
        {Flag("the compression zone reaches past the bars, so the moment formula does not hold"): too_deep},
    )


SLAB_TEMPERATURE = Builtin(
    "slab_temperature",
    "Temperature in a concrete slab heated on one face",
    _slab_temperature,
    (
        _THICKNESS,
        Input("depth_mm", "distance from the heated face", low=0),
        TIME,
        *THERMAL,
        *_SMEARED,
        *COMPARTMENT,
    ),
    {"temperature_c": "at depth_mm and time_min", "max_temperature_c": "the highest at depth_mm up to time_min"},
    (FIRE, THERMAL_MODEL),
)

SLAB_MOMENT = Builtin(
    "slab_moment",
    "Sagging moment capacity of a slab whose compression zone stays cold",
    _slab_moment,
    (
        _CONCRETE_STRENGTH,
        Input("fy_mpa", "yield strength of the bars at their temperature", low=0),
        _COVER,
        positive("thickness_mm", "slab thickness"),
        *_STRIP,
    ),
    {"moment_knm": "capacity of the strip"},
)

SLAB_RESISTANCE_TIME = Builtin(
    "slab_resistance_time",
    "Time in a furnace until a slab fails in bending",
    _resistance_time,
    (
        positive("applied_moment_knm", "sagging moment on the strip"),
        positive("fy_mpa", "yield strength of the bars at 20 °C"),
        _THICKNESS,
        _CONCRETE_STRENGTH,
        _COVER,
        *_STRIP,
        *THERMAL,
    ),
    {
        "resistance_time_min": f"when it fails, or {_LONGEST_TEST_MIN}",
        "survived": "1 if it has not failed by then, else 0",
    },
    (RATING_FIRE, THERMAL_MODEL, BAR_STEEL),
)
