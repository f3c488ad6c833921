"""What the column's models share: their inputs, the checks of those, and a `Column` for each thermal problem."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...drawings import Drawing
from ...errors import among
from ...models.declaration import Meaning, Method
from ...models.protocol import Columns, Evaluation, Flag
from ...physics.heat.section import SectionField
from ...physics.members.column import END_CONDITIONS, Column, Geometry
from ..fires.curves import COMPARTMENT, FIRE
from ..idle import unless
from ..methods import concrete as methods
from ..pictures import fire_and_member, rectangular_section
from ..spec import Builtin, Input, Option, given, of_member, positive, refuse
from . import reinforced
from .heating import FACES, THERMAL, THERMAL_MODEL, Shape, exposures, with_temperatures
from .section import SECTION_TEMPERATURE

Solve = Callable[[Column, Columns], Columns]

FREE_TO_TURN = tuple(name for name, (_, top) in END_CONDITIONS.items() if "r" not in top)
_FREE_TO_SWAY = tuple(name for name, (_, top) in END_CONDITIONS.items() if "y" not in top)
_TURNS, _SWAYS = (unless("ends", *FREE_TO_TURN),), (unless("ends", *_FREE_TO_SWAY),)
_MEMBER = "concrete column"
_WHOLLY_HEATED_SHARE = 0.99
_HOT_MODULUS_MPA, _STIFF_SPRING = 5000, 20  # a spring of so many EI / L takes nearly all of the end moment

LOAD = Input("load_kn", "axial load", low=1)
ECCENTRICITY = Input("eccentricity_mm", "of the load at both ends, towards the top face", 0, -1e5, 1e5, idle=_TURNS)
AXIAL_SPRING = Input("axial_spring_kn_mm", "resists the loaded column's lengthening in the fire", 0, 0, 1e6)
_SHAPE = (
    positive("length_mm", "length between the ends", high=100_000),
    positive("heated_length_mm", "about the middle; the ends stay cold", otherwise="length_mm"),
    Input("out_of_straightness_mm", "bow at mid-height; a positive one adds to a positive eccentricity", 0),
    Input("out_of_plumbness_rad", "tilt; a positive one adds to a positive eccentricity", 0, -0.1, 0.1, idle=_SWAYS),
    Input("base_spring_knm_rad", "resists the base's rotation", 0, 0, 1e9, idle=(unless("ends", "pinned"),)),
    Input("top_spring_knm_rad", "resists the top's rotation", 0, 0, 1e9, idle=_TURNS),
)
_ENDS = Option("ends", "how the base and the top are held", tuple(END_CONDITIONS))


def column_model(
    name: str,
    summary: str,
    function: Callable[..., Evaluation],
    own: Sequence[Input],
    outputs: Mapping[str, str | Meaning],
    loading: Sequence[Method],
    shown_min: Callable[[Columns], float],
) -> Builtin:
    """`loading` are the methods that are this model's own, and `shown_min` gives the time at which to draw a row."""
    section = (*reinforced.SIZE, *reinforced.PERIMETER_BARS)
    numbers = (
        *of_member(_MEMBER, (*own, *_SHAPE, *section)),
        *reinforced.STRENGTHS,
        *reinforced.SHARED,
        *THERMAL,
        *COMPARTMENT,
    )
    return Builtin(
        name,
        summary,
        function,
        numbers,
        outputs,
        (FIRE, THERMAL_MODEL, _ENDS, *reinforced.MATERIAL_OPTIONS, *FACES),
        member=_MEMBER,
        methods=functools.partial(methods.of_structure, (methods.COLUMN, *loading)),
        drawings=functools.partial(fire_and_member, functools.partial(_draw_column, shown_min)),
    )


def _draw_column(shown_min: Callable[[Columns], float], row: Columns) -> list[Drawing]:
    section = rectangular_section(SECTION_TEMPERATURE, row, shown_min(row), "Column", reinforced.size_mm(row))
    return [replace(section, bars=reinforced.column_bars(row))]


def evaluate_columns(
    columns: Columns, options: Mapping[str, Any], end_min: np.ndarray, solve: Solve, until: str
) -> Evaluation:
    """The outputs of `solve`, and the flags that all the models have. See `with_temperatures` for `until`."""
    _refuse_misfits(columns)
    flags = reinforced.material_flags(columns, options) | _scope_flags(columns, options)

    def solve_rows(fields: list[SectionField], part: Columns) -> Columns:
        outputs, is_whole = dict[str, np.ndarray](), _heated_share(part) == 1
        for rows in filter(len, map(np.flatnonzero, (is_whole, ~is_whole))):  # their meshes differ
            some = {name: values[rows] for name, values in part.items()}
            with among(rows):
                for name, values in solve(column_of(fields[0], some, options), some).items():
                    outputs.setdefault(name, np.empty(len(is_whole)))[rows] = values
        return outputs

    shape = Shape(*reinforced.size_mm(columns), exposures(options))
    outputs, thermal_flags = with_temperatures(columns, options, [shape], end_min, solve_rows, 32, until)
    return Evaluation(outputs, flags | thermal_flags)


def column_of(field: SectionField, columns: Columns, options: Mapping[str, Any]) -> Column:
    section = reinforced.reinforced_section(field, reinforced.column_bars(columns), columns, options)
    named = {name: columns[name] for name in Geometry._fields if name in columns}
    geometry = Geometry(**named, heated_share=_heated_share(columns))
    return Column(section, geometry, columns["max_iterations"], options["ends"])


def _heated_share(columns: Columns) -> np.ndarray:
    share = columns.get("heated_length_mm", columns["length_mm"]) / columns["length_mm"]
    return np.where(share < _WHOLLY_HEATED_SHARE, share, 1.0)


def _refuse_misfits(columns: Columns) -> None:
    """Before any heat is solved."""
    length, depth = columns["length_mm"], reinforced.size_mm(columns)[1]
    heated, bow = columns.get("heated_length_mm", length), columns["out_of_straightness_mm"]
    refuse(length < depth, "length_mm must be at least the section's depth", {"length_mm": length, "depth_mm": depth})
    rule = "heated_length_mm must lie between the section's depth and length_mm"
    refuse((heated < depth) | (heated > length), rule, given(_SHAPE[:2], columns) | {"depth_mm": depth})
    rule = "out_of_straightness_mm must be within a twentieth of length_mm"
    refuse(np.abs(bow) > length / 20, rule, {"out_of_straightness_mm": bow, "length_mm": length})
    reinforced.column_bars(columns)


def _scope_flags(columns: Columns, options: Mapping[str, Any]) -> dict[Flag, np.ndarray]:
    (width, depth), (along_width, along_depth) = reinforced.size_mm(columns), reinforced.bar_counts(columns)
    is_weaker = (depth > width) | ((depth == width) & (along_width > along_depth))
    sideways = "the section is weaker or heated unevenly across its width, and bending that way is left out"
    # A bow is symmetric, so it does not start a fixed column's sway.
    is_straight = (columns["out_of_straightness_mm"] == 0) | (options["ends"] == "fixed_sway")
    bending_knm = _HOT_MODULUS_MPA * width * depth**3 / 12 / columns["length_mm"] / 1e6
    is_held = (options["ends"] not in FREE_TO_TURN) | (columns["top_spring_knm_rad"] > _STIFF_SPRING * bending_knm)
    if options["ends"] == "pinned":
        is_held &= columns["base_spring_knm_rad"] > _STIFF_SPRING * bending_knm
    is_straight &= (columns.get("eccentricity_mm", 1) == 0) | is_held
    is_straight &= (columns["out_of_plumbness_rad"] == 0) | (options["ends"] not in _FREE_TO_SWAY)
    straight = (
        "the column has no eccentricity, bow or tilt that bends it, which overrates a real one. "
        "Give out_of_straightness_mm, such as length_mm / 400, or for a top that sways out_of_plumbness_rad"
    )
    return {
        Flag(sideways, kind="unmodelled_buckling", subject="bending across the width"): is_weaker
        | (options["left"] != options["right"]),
        Flag(straight, kind="no_imperfection", subject="column"): is_straight,
    }
