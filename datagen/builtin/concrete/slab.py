"""The concrete slab as models."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from ...drawings import Drawing
from ...models.protocol import Columns, Evaluation, Flag
from ...physics.fires import AMBIENT_C, NOMINAL_FIRES, TabulatedFire
from ...physics.materials.concrete import eurocode_strength_factor
from ...physics.materials.strength_factors import SMALLEST_FACTOR
from ...physics.members import slab
from ...physics.members.slab_bending import Strip
from ..fires.curves import COMPARTMENT, FIRE, RATING_FIRE, TIME, fire_of_rows
from ..idle import without
from ..materials import BAR_STEEL
from ..meanings import pure, temperatures
from ..methods import concrete as methods
from ..pictures import failure_min, fire_and_member, slab_section
from ..spec import Builtin, Input, given, positive, refuse
from .heating import THERMAL, THERMAL_MODEL

_MEMBER = "slab"
_LONGEST_TEST_MIN = 720
_SHORT_LEVER_MM = 50
_NEARLY_YIELDING_STRAIN = 0.015  # at which hot bars have about 98 % of their yield strength
_THICKNESS = Input("thickness_mm", "slab thickness", low=10, high=2000)
_OF_SMEARED_BARS = (
    Input("smeared_axis_mm", "their distance from the heated face", low=0, only_for="smeared bars"),
    positive("smeared_layer_mm", "thickness of the layer that they are spread over", 10),
    Input("steel_density_kg_m3", "of smeared bars", 7850, 100, 20_000),
    Input("steel_specific_heat_j_kgk", "of smeared bars", 600, 100, 1e4),
    positive("steel_conductivity_w_mk", "of smeared bars", 45),
)
_SMEARED = (
    Input("smeared_steel_mm", "area of bars per width, to give them a thermal mass", 0, 0),
    *(replace(item, idle=(without("smeared_steel_mm"),)) for item in _OF_SMEARED_BARS),
)
_CONCRETE_STRENGTH = positive("fc_mpa", "concrete strength at 20 °C", quantity="strength", state="cold")
_COVER = Input("cover_mm", "cover to the bars' surface", low=0)
_STRIP = (
    Input("steel_area_mm2", "area of the bars within width_mm", low=0),
    positive("bar_diameter_mm", "bar diameter"),
    positive("width_mm", "width of the strip", 1000, member=_MEMBER),
)


def _slab_temperature(columns: Columns, fire: str | TabulatedFire, thermal_model: str) -> Evaluation:
    thickness, depth, time = columns["thickness_mm"], columns["depth_mm"], columns["time_min"]
    refuse(depth > thickness, "depth_mm must not exceed thickness_mm", {"depth_mm": depth, "thickness_mm": thickness})
    curve, flags = fire_of_rows(fire, columns)
    axis, layer, smeared = columns.get("smeared_axis_mm", 0), columns["smeared_layer_mm"], columns["smeared_steel_mm"]
    refuse(
        (smeared > 0) & ((np.minimum(axis, thickness - axis) < layer / 2) | (smeared > np.pi / 4 * layer)),
        "smeared bars must fit into their layer, and that at smeared_axis_mm into thickness_mm",
        given((_THICKNESS, *_SMEARED[:3]), columns),
    )
    properties: dict[str, Any] = {"thermal_model": thermal_model, **given((*THERMAL, *_SMEARED), columns)}
    final_c, max_c = slab.slab_temperatures(curve, thickness, depth, time, **properties)
    still_heating = (time > curve.peak_min()) & (final_c == max_c) & (max_c > AMBIENT_C + 0.01)
    flags |= {
        Flag(
            "the slab is still heating up at time_min, so max_temperature_c is not the fire's peak",
            kind="peak_not_reached",
            subject="slab",
        ): still_heating,
        Flag(
            "the concrete is above 1200 °C, where the properties of EN 1992-1-2 end",
            kind="beyond_properties",
            subject="concrete",
        ): max_c > 1200,
    }
    return Evaluation({"temperature_c": final_c, "max_temperature_c": max_c}, flags)


def _strip(columns: Columns) -> Strip:
    depth_mm = columns["thickness_mm"] - columns["cover_mm"] - columns["bar_diameter_mm"] / 2
    refuse(depth_mm < columns["bar_diameter_mm"] / 2, "cover and bar must fit inside thickness_mm", columns)
    bars_c = columns.get("bar_temperature_c", np.full_like(depth_mm, AMBIENT_C))
    return Strip(columns["fc_mpa"], columns["fy_mpa"], depth_mm, columns["steel_area_mm2"], columns["width_mm"], bars_c)


def _resistance_time(columns: Columns, rating_fire: str, thermal_model: str, steel: str) -> Evaluation:
    loaded = columns["thickness_mm"], _strip(columns), columns["applied_moment_knm"], _LONGEST_TEST_MIN
    time_min = slab.slab_failure_min(
        NOMINAL_FIRES[rating_fire], *loaded, steel, thermal_model, **given(THERMAL, columns)
    )
    flags = {
        Flag(
            f"the slab survived, so resistance_time_min is more than {_LONGEST_TEST_MIN}",
            kind="survived",
            subject="slab",
        ): np.isinf(time_min),
        Flag(
            "the slab cannot carry applied_moment_knm even before the fire", kind="fails_cold", subject="slab"
        ): time_min == 0,
    }
    outputs = {"resistance_time_min": np.minimum(time_min, _LONGEST_TEST_MIN), "survived": np.isinf(time_min)}
    return Evaluation(outputs, flags)


def _slab_moment(columns: Columns) -> Evaluation:
    strip, flags = _strip(columns), {}
    if "compression_zone_c" in columns:
        factor = np.maximum(eurocode_strength_factor(columns["compression_zone_c"]), SMALLEST_FACTOR)
        strip = strip._replace(fc_mpa=strip.fc_mpa * factor)
    block_mm = strip.balanced_block_mm()
    if "bar_temperature_c" not in columns:
        reason = "the bars stay well below the 2 % of strain at which hot steel yields, so give bar_temperature_c"
        flags[Flag(reason, kind="missing_temperature", subject="bar_temperature_c")] = (
            strip.bar_strain(block_mm) < _NEARLY_YIELDING_STRAIN
        )
    if "compression_zone_c" not in columns:
        reason = f"the compression zone is within {_SHORT_LEVER_MM} mm of the bars, so give compression_zone_c"
        flags[Flag(reason, kind="missing_temperature", subject="compression_zone_c")] = (
            strip.effective_depth_mm - block_mm / 2 < _SHORT_LEVER_MM
        )
    return Evaluation({"moment_knm": strip.moment_knm(block_mm)}, flags)


def _draw_at_a_time(row: Columns) -> list[Drawing]:
    return [slab_section(SLAB_TEMPERATURE, row, row["time_min"][0], row["depth_mm"][0])]


def _draw_at_failure(row: Columns) -> list[Drawing]:
    axis_mm = row["cover_mm"][0] + row["bar_diameter_mm"][0] / 2
    return [slab_section(SLAB_TEMPERATURE, row, failure_min(SLAB_RESISTANCE_TIME, row), axis_mm)]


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
    temperatures("at depth_mm and time_min", "the highest at depth_mm up to time_min"),
    (FIRE, THERMAL_MODEL),
    member=_MEMBER,
    methods=methods.of_slab_temperature,
    drawings=functools.partial(fire_and_member, _draw_at_a_time),
)

SLAB_MOMENT = Builtin(
    "slab_moment",
    "Sagging moment capacity of a slab",
    _slab_moment,
    (
        _CONCRETE_STRENGTH,
        Input("fy_mpa", "yield strength of the bars at their temperature", low=0, quantity="strength", state="hot"),
        _COVER,
        positive("thickness_mm", "slab thickness"),
        *_STRIP,
        Input(
            "bar_temperature_c",
            "for the bars' curve below yield",
            None,
            -50,
            1500,
            otherwise="20",
            state="for strength",
            member=_MEMBER,
        ),
        Input(
            "compression_zone_c",
            "temperature of the compressed concrete",
            None,
            -50,
            1500,
            otherwise="20",
            state="for strength",
            member=_MEMBER,
        ),
    ),
    {"moment_knm": "capacity of the strip"},
    member=_MEMBER,
    methods=methods.OF_SLAB_MOMENT,
)

SLAB_RESISTANCE_TIME = Builtin(
    "slab_resistance_time",
    "Time in a furnace until a slab fails in bending",
    _resistance_time,
    (
        positive("applied_moment_knm", "sagging moment on the strip"),
        positive("fy_mpa", "yield strength of the bars at 20 °C", quantity="strength", state="cold"),
        _THICKNESS,
        _CONCRETE_STRENGTH,
        _COVER,
        *_STRIP,
        *THERMAL,
    ),
    {
        "resistance_time_min": f"when it fails, or {_LONGEST_TEST_MIN}",
        "survived": pure("1 if it has not failed by then, else 0"),
    },
    (RATING_FIRE, THERMAL_MODEL, BAR_STEEL),
    member=_MEMBER,
    methods=methods.of_slab_resistance_time,
    drawings=functools.partial(fire_and_member, _draw_at_failure),
)
