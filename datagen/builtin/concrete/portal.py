"""The reinforced concrete portal frame as models. It is loaded first, and then heated."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...drawings import Drawing
from ...errors import among
from ...models.protocol import Columns, Evaluation, Flag
from ...physics.heat.section import SectionField
from ...physics.members.fibre_section import Bars, bar_layer, history_times_min
from ...physics.members.frame import Fibres, Frame, History
from ...physics.members.portal import BASES, portal_frame, portal_outputs
from ..fires.curves import COMPARTMENT, FIRE, TIME, fire_of_rows, is_cooling
from ..meanings import pure
from ..methods.concrete import FOLLOWED, LASTING_LOAD, LOADED_FIRST, PORTAL, of_structure
from ..pictures import failure_min, fire_and_member, rectangular_section
from ..spec import Builtin, Input, Option, given, of_member, positive, refuse
from . import reinforced
from .heating import THERMAL, THERMAL_MODEL, Shape, with_temperatures
from .section import SECTION_TEMPERATURE
from .whole_fire import MAX_TIME, RESISTANCE_OUTPUTS, followed_min, resistance_flags, resistance_outputs

Solve = Callable[[Frame, History], Columns]

_MEMBER = "frame"
_LAYERS = ("bottom", "top")
_LOADS = (
    Input("beam_load_kn_m", "downward load along the beam, its own weight included", low=0),
    Input("column_load_kn", "downward load on top of each column", 0, 0),
    Input("lateral_load_kn", "load on the left joint, to the right", 0),
)
_BEAM = (
    Input("beam_width_mm", "width of the beam", low=50, high=3000),
    Input("beam_depth_mm", "depth of the beam", low=50, high=3000),
    Input("beam_side_cover_mm", "cover to the outer bars' surface", low=0),
    positive("beam_bar_diameter_mm", "bar diameter"),
    *(
        item
        for layer in _LAYERS
        for item in (
            Input(f"beam_{layer}_cover_mm", f"cover to the {layer} bars' surface", low=0),
            Input(f"beam_{layer}_bars", f"number of {layer} bars", 2, 2, 30, unit="-"),
            positive(f"beam_{layer}_area_mm2", f"area of the {layer} bars", otherwise="that of their diameter"),
        )
    ),
)


def beam_bars(columns: Columns) -> Bars:
    width, depth, side, diameter = (columns[item.name] for item in _BEAM[:4])
    bottom, top = (columns[f"beam_{layer}_cover_mm"] + diameter / 2 for layer in _LAYERS)
    rule = "the bars must fit inside the beam: its top and bottom covers and bars cannot exceed beam_depth_mm"
    refuse(bottom + top + diameter > depth, rule, given(_BEAM, columns))
    layers = []
    for layer, y_mm in zip(_LAYERS, (bottom, depth - top), strict=True):
        count = columns[f"beam_{layer}_bars"]
        reinforced.refuse_fraction(columns, f"beam_{layer}_bars")
        rule = (
            f"the bars must fit inside the beam: twice beam_side_cover_mm and the {layer} bars cannot exceed its width"
        )
        refuse(2 * side + count * diameter > width, rule, given(_BEAM, columns))
        area = reinforced.bar_area_mm2(columns, f"beam_{layer}_area_mm2", count, diameter)
        layers.append(bar_layer(width, side + diameter / 2, y_mm, count, area))
    return Bars(*map(np.hstack, zip(*layers, strict=True)))


def _evaluate(columns: Columns, options: Mapping[str, Any], end: str, solve: Solve, until: str) -> Evaluation:
    """`solve` gets the frames and their histories up to the column `end`."""
    column_size, beam_size = reinforced.size_mm(columns, "column_"), reinforced.size_mm(columns, "beam_")
    shown = {name: columns[name] for name in ("span_mm", "height_mm")}
    too_short = np.minimum(*shown.values()) < np.maximum(column_size[1], beam_size[1])
    refuse(too_short, "span_mm and height_mm must be at least the depth of each member", shown)
    # These refuse bars that do not fit, before any heat is solved.
    reinforced.column_bars(columns, "column_")
    beam_bars(columns)
    flags = fire_of_rows(options["fire"], columns)[1] | reinforced.material_flags(columns, options, "column_")
    flags |= reinforced.material_flags(columns, options, "beam_")
    upright = (
        "nothing makes the frame sway, which overrates a real one. Give lateral_load_kn, such as 1/200 of the loads"
    )
    is_slender = (columns["column_load_kn"] > 0) | (options["bases"] == "pinned")
    flags[Flag(upright, kind="no_imperfection", subject="frame")] = (columns["lateral_load_kn"] == 0) & is_slender

    def solve_rows(fields: list[SectionField], part: Columns) -> Columns:
        sections = (
            reinforced.reinforced_section(fields[0], reinforced.column_bars(part, "column_"), part, options, "column_"),
            reinforced.reinforced_section(fields[1], beam_bars(part), part, options, "beam_"),
        )

        def history(row: int) -> tuple[np.ndarray, list[Fibres]]:
            times_min = history_times_min(fields, part[end][row])
            return times_min, [section.fibres(times_min, np.array([row])) for section in sections]

        settings: dict[str, Any] = {"bases": options["bases"], "max_iterations": part["max_iterations"]}
        return solve(portal_frame(part["span_mm"], part["height_mm"], **settings | given(_LOADS, part)), history)

    shapes = [Shape(*column_size, ("fire",) * 4), Shape(*beam_size, ("fire", "fire", "fire", options["beam_top"]))]
    outputs, thermal_flags = with_temperatures(columns, options, shapes, columns[end], solve_rows, 32, until)
    return Evaluation(outputs, flags | thermal_flags)


def _portal_frame(columns: Columns, **options: Any) -> Evaluation:
    def solve(frame: Frame, history: History) -> Columns:
        found = frame.through_fire(history, 1.0)
        outputs = portal_outputs(found) | {"carried_share": np.ones(len(found.failed))}
        if len(rows := np.flatnonzero(found.failed)):
            with among(rows):
                lasting = frame.of_rows(rows).highest_load(lambda index: history(rows[index]), 1.0)
            for name, values in (portal_outputs(lasting) | {"carried_share": lasting.reached}).items():
                outputs[name][rows] = values
        return outputs | {"failed": found.failed}

    evaluation = _evaluate(columns, options, "time_min", solve, "time_min")
    fails = "the frame fails by time_min, so its forces and displacements are those under carried_share of the loads"
    later = "the fire is past its peak, and the frame may fail later; see concrete_portal_frame_resistance_time"
    cools = is_cooling(fire_of_rows(options["fire"], columns)[0], columns["time_min"])
    evaluation.add_flags(
        {
            Flag(fails, kind="failed_earlier", subject="frame"): evaluation.outputs["failed"] > 0,
            Flag(later, kind="peak_not_reached", subject="frame"): cools,
        }
    )
    return evaluation


def _resistance_time(columns: Columns, **options: Any) -> Evaluation:
    def solve(frame: Frame, history: History) -> Columns:
        return resistance_outputs(frame.through_fire(history, 1.0))

    size_mm = np.maximum(*(np.minimum(*reinforced.size_mm(columns, prefix)) for prefix in ("column_", "beam_")))
    end_min = followed_min(fire_of_rows(options["fire"], columns)[0], columns, size_mm)
    evaluation = _evaluate(columns | {"max_time_min": end_min}, options, "max_time_min", solve, "resistance_time_min")
    evaluation.add_flags(resistance_flags(evaluation.outputs, "frame", "its loads"))
    return evaluation


def _draw_frame(row: Columns) -> list[Drawing]:
    time_min = row["time_min"][0] if "time_min" in row else failure_min(CONCRETE_PORTAL_FRAME_RESISTANCE_TIME, row)
    column_size, beam_size = reinforced.size_mm(row, "column_"), reinforced.size_mm(row, "beam_")
    column = rectangular_section(SECTION_TEMPERATURE, row, time_min, "Frame's column", column_size)
    beam = rectangular_section(SECTION_TEMPERATURE, row | {"top": row["beam_top"]}, time_min, "Frame's beam", beam_size)
    return [replace(column, bars=reinforced.column_bars(row, "column_")), replace(beam, bars=beam_bars(row))]


_NUMBERS = (
    positive("span_mm", "between the columns' axes", high=100_000),
    positive("height_mm", "from the bases to the beam's axis", high=100_000),
    *of_member(_MEMBER, _LOADS),
    *reinforced.prefixed("column_", (*reinforced.SIZE, *reinforced.PERIMETER_BARS, *reinforced.STRENGTHS)),
    *of_member(_MEMBER, _BEAM),
    *reinforced.prefixed("beam_", reinforced.STRENGTHS),
    *reinforced.SHARED,
    *THERMAL,
    *COMPARTMENT,
)
_OPTIONS = (
    FIRE,
    THERMAL_MODEL,
    Option("bases", "how the columns' bases are held", tuple(BASES)),
    Option("beam_top", "what the beam's top face is exposed to", ("ambient", "insulated", "fire")),
    *reinforced.MATERIAL_OPTIONS,
)

CONCRETE_PORTAL_FRAME = Builtin(
    "concrete_portal_frame",
    "Forces and displacements of a reinforced concrete portal frame at a time in a fire",
    _portal_frame,
    (TIME, *_NUMBERS),
    {
        "shear_kn": "horizontal force on the left column's top, outwards",
        "axial_kn": "compression in the left column",
        "joint_moment_knm": "at the left joint; positive stretches the outer face",
        "base_moment_knm": "at the left base; positive stretches the outer face",
        "sway_mm": "of the left joint, to the right",
        "deflection_mm": "of the beam's middle, below its ends",
        "carried_share": pure("1, or the highest share of the loads that lasts until time_min"),
        "failed": pure("1 if it has failed under the loads by then, else 0"),
    },
    _OPTIONS,
    member=_MEMBER,
    methods=functools.partial(of_structure, (PORTAL, LOADED_FIRST, LASTING_LOAD)),
    drawings=functools.partial(fire_and_member, _draw_frame),
)

CONCRETE_PORTAL_FRAME_RESISTANCE_TIME = Builtin(
    "concrete_portal_frame_resistance_time",
    "Time until a loaded reinforced concrete portal frame fails in a fire",
    _resistance_time,
    (MAX_TIME, *_NUMBERS),
    RESISTANCE_OUTPUTS,
    _OPTIONS,
    member=_MEMBER,
    methods=functools.partial(of_structure, (PORTAL, LOADED_FIRST, FOLLOWED)),
    drawings=functools.partial(fire_and_member, _draw_frame),
)
