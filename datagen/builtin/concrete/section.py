"""The temperature in a rectangular section as a model."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from ...drawings import Drawing
from ...models.protocol import Columns, Evaluation, Flag
from ...physics.heat.section import SectionField
from ..fires.curves import COMPARTMENT, FIRE, TIME, fire_of_rows
from ..meanings import temperatures
from ..methods.concrete import of_section_temperature
from ..pictures import fire_and_member, rectangular_section
from ..spec import Builtin, Input, refuse
from .heating import FACES, INITIAL, THERMAL, THERMAL_MODEL, Shape, exposures, with_temperatures
from .section_materials import MATERIAL, Layout, named_layout


def _at_point(fields: list[SectionField], columns: Columns) -> Columns:
    now_c, max_c = fields[0].at_points(columns["time_min"], columns["x_mm"][:, None], columns["y_mm"][:, None])
    return {"temperature_c": now_c[:, 0], "max_temperature_c": max_c[:, 0]}


def _section_temperature(columns: Columns, material: str | Layout, **options: Any) -> Evaluation:
    width, time = columns["width_mm"], columns["time_min"]
    depth = columns.get("depth_mm", width)
    size = {"width_mm": width, "depth_mm": depth}
    refuse(columns["x_mm"] > width, "x_mm must not exceed width_mm", {"x_mm": columns["x_mm"], **size})
    refuse(columns["y_mm"] > depth, "y_mm must not exceed depth_mm", {"y_mm": columns["y_mm"], **size})
    layout = named_layout(material) if isinstance(material, str) else material
    refuse(~layout.fits(width, depth), "each region of `material` must lie within width_mm and depth_mm", size)
    fire, flags = fire_of_rows(options["fire"], columns)
    shape = Shape(width, depth, exposures(options), layout)
    outputs, thermal_flags = with_temperatures(columns, options, [shape], time, _at_point, 256)
    now_c, max_c = outputs.values()
    rising = (time > fire.peak_min()) & np.isclose(now_c, max_c, rtol=1e-9) & (max_c > columns["initial_c"] + 0.01)
    reason = "the point is still heating up at time_min, so max_temperature_c is not the fire's peak"
    return Evaluation(
        outputs, flags | thermal_flags | {Flag(reason, kind="peak_not_reached", subject="section"): rising}
    )


def _draw_section(row: Columns) -> list[Drawing]:
    size_mm = row["width_mm"], row.get("depth_mm", row["width_mm"])
    section = rectangular_section(SECTION_TEMPERATURE, row, row["time_min"][0], "Section", size_mm)
    return [replace(section, marks=[(row["x_mm"][0], row["y_mm"][0])])]


SECTION_TEMPERATURE = Builtin(
    "section_temperature",
    "Temperature in a rectangular section of one or several materials",
    _section_temperature,
    (
        Input("width_mm", "size along x", low=10, high=3000),
        Input("depth_mm", "size along y", low=10, high=3000, otherwise="width_mm"),
        Input("x_mm", "distance from the left face", low=0),
        Input("y_mm", "distance from the bottom face", low=0),
        TIME,
        INITIAL,
        *THERMAL,
        *COMPARTMENT,
    ),
    temperatures("at the point and time_min", "the highest at the point up to time_min"),
    (FIRE, THERMAL_MODEL, MATERIAL, *FACES),
    methods=of_section_temperature,
    drawings=functools.partial(fire_and_member, _draw_section),
)
