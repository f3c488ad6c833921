"""What the models of heated concrete share: thermal inputs, faces, and one solution for each thermal problem."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...models.protocol import Columns, Flag
from ...physics.fires import TabulatedFire
from ...physics.heat.section import EXPOSURES, SectionField, heat_section
from ...physics.materials.concrete_thermal import THERMAL_MODELS
from ...physics.materials.thermal_tables import concrete_material
from ...physics.threads import map_groups
from ..fires.curves import COMPARTMENT, CONVECTION, NATURAL_FIRES, fire_of_rows
from ..fires.room_inputs import ROOM
from ..idle import FACE_NAMES, no_ambient_face, no_concrete, no_fire_face, unless
from ..spec import Input, Option, given
from .section_materials import CONCRETE_ONLY, Layout

_EUROCODE, _RANDOM = (unless("thermal_model", *names) for names in (THERMAL_MODELS[:1], THERMAL_MODELS[1:]))
CONCRETE = tuple(
    replace(item, idle=(no_concrete, *item.idle))
    for item in (
        Input("moisture_pct", "moisture by weight", 1.5, 0, 10),
        Input("density_kg_m3", "density at 20 °C", 2400, 10, 10_000),
        Input(
            "upper_conductivity_share",
            "0 for the lower limit of EN 1992-1-2, 1 for the upper",
            0,
            0,
            1,
            idle=(_EUROCODE,),
            unit="-",
        ),
        Input("conductivity_factor", "multiplies the conductivity", 1, 0.1, 10, unit="-"),
        Input("specific_heat_factor", "multiplies the specific heat", 1, 0.1, 10, unit="-"),
        Input(
            "conductivity_eps", "standard normal quantile of a random conductivity", 0, -8, 8, idle=(_RANDOM,), unit="-"
        ),
        Input(
            "specific_heat_eps",
            "standard normal quantile of a random specific heat",
            0,
            -8,
            8,
            idle=(_RANDOM,),
            unit="-",
        ),
    )
)
THERMAL_MODEL = Option(
    "thermal_model", "the concrete's conductivity and specific heat", THERMAL_MODELS, idle=(no_concrete,)
)
SURFACES = (
    CONVECTION,
    Input("emissivity", "resultant emissivity on the fire side", 0.7, 0, 1, idle=(no_fire_face,), unit="-"),
    Input("cold_side_w_m2k", "heat loss on the cold side, radiation included", 9, 0, 1000, idle=(no_ambient_face,)),
)
THERMAL = (*CONCRETE, *SURFACES)
INITIAL = Input("initial_c", "temperature of the section at first, and of the air at an ambient face", 20, 0, 1200)
FACES = tuple(Option(side, f"what the {side} face is exposed to", EXPOSURES) for side in FACE_NAMES)
PAST_TABLE = Flag(
    "a material is hotter than its thermal properties are known for (1200 °C for the Eurocodes')",
    kind="beyond_properties",
    subject="section",
)


class Shape(NamedTuple):
    """A section's size in each row, the exposures of its left, right, bottom and top faces, and its materials."""

    width_mm: np.ndarray
    depth_mm: np.ndarray
    exposures: tuple[str, ...]
    layout: Layout = CONCRETE_ONLY


def exposures(options: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(options[face.name] for face in FACES)


def with_temperatures(
    columns: Columns,
    options: Mapping[str, Any],
    shapes: Sequence[Shape],
    end_min: np.ndarray,
    solve: Callable[[list[SectionField], Columns], Columns],
    block_rows: int,
    until: str = "time_min",
) -> tuple[Columns, dict[Flag, np.ndarray]]:
    """The outputs of `solve`, which gets a field for each shape and the columns of some rows that share them.

    `until` names the input or output that says how much of the fire a row's result rests on; any but time_min
    reaches far into cooling. The caller checks the fire with `fire_of_rows`, and has its flags from there.
    """
    fire, model = options["fire"], options["thermal_model"]
    thermal = given((*THERMAL, INITIAL, *(COMPARTMENT if fire in NATURAL_FIRES else ())), columns)
    if fire == "parametric" and "opening_factor" in columns:  # rows that differ only in idle inputs share a solution
        thermal = {name: values for name, values in thermal.items() if name not in given(ROOM, columns)}
    names: list[str] = []

    def fields(rows: np.ndarray) -> list[SectionField]:
        values = tuple((name, float(column[rows[0]])) for name, column in thermal.items())
        hours = int(np.ceil(end_min[rows].max() / 60))  # whole ones, so that the next call finds it solved
        return [
            _field(
                fire,
                model,
                values,
                float(width[rows[0]]),
                float(depth[rows[0]]),
                faces,
                layout,
                hours,
                until != "time_min",
            )
            for width, depth, faces, layout in shapes
        ]

    def solve_rows(shared: list[SectionField], rows: np.ndarray) -> np.ndarray:
        part = {name: values[rows] for name, values in columns.items()}
        outputs = solve(shared, part)
        names[:] = outputs
        past_table = (part | outputs)[until] > min(field.past_table_min for field in shared)
        return np.column_stack([*outputs.values(), past_table])

    keys = np.column_stack([*thermal.values(), *(size for shape in shapes for size in shape[:2])])
    *outputs, past_table = map_groups(keys, fields, solve_rows, block_rows).T
    return dict(zip(names, outputs, strict=True)), {PAST_TABLE: past_table > 0}


@functools.lru_cache(maxsize=16)
def _field(
    fire: str | TabulatedFire,
    thermal_model: str,
    values: tuple[tuple[str, float], ...],
    width_mm: float,
    depth_mm: float,
    faces: tuple[str, ...],
    layout: Layout,
    hours: int,
    long_cooling: bool,
) -> SectionField:
    curve = fire_of_rows(fire, {name: np.array([value]) for name, value in values})[0]
    concrete, surfaces = given(CONCRETE, dict(values)), given((*SURFACES, INITIAL), dict(values))
    regions = layout.regions(width_mm, depth_mm, concrete_material(thermal_model, **concrete))
    return heat_section(
        curve, width_mm, depth_mm, regions, 60 * hours, faces, refinement=1, long_cooling=long_cooling, **surfaces
    )
