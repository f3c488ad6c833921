"""The reinforced concrete portal frame as a model."""

from typing import Any

import numpy as np

from ..models.protocol import Columns, Evaluation, Flag
from ..physics.heat.section import SectionField
from ..physics.members.fibre_section import Bars, bar_layer
from ..physics.members.frame import Fibres
from ..physics.members.portal import BASES, load_portal
from . import reinforced
from .fires import COMPARTMENT, FIRE, TIME, cooling_flags, fire_of_rows
from .heating import THERMAL, THERMAL_MODEL, Shape, with_temperatures
from .spec import Builtin, Input, Option, given, positive, refuse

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
            Input(f"beam_{layer}_bars", f"number of {layer} bars", 2, 2, 30),
            positive(f"beam_{layer}_area_mm2", f"area of the {layer} bars", otherwise="that of their diameter"),
        )
    ),
)


def _beam_bars(columns: Columns) -> Bars:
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


def _portal_frame(columns: Columns, **options: Any) -> Evaluation:
    column_size, beam_size = reinforced.size_mm(columns, "column_"), reinforced.size_mm(columns, "beam_")
    shown = {name: columns[name] for name in ("span_mm", "height_mm")}
    too_short = np.minimum(*shown.values()) < np.maximum(column_size[1], beam_size[1])
    refuse(too_short, "span_mm and height_mm must be at least the depth of each member", shown)
    # These refuse bars that do not fit, before any heat is solved.
    reinforced.column_bars(columns, "column_")
    _beam_bars(columns)
    flags = reinforced.material_flags(columns, options, "column_")
    flags |= reinforced.material_flags(columns, options, "beam_")
    fire, fire_flags = fire_of_rows(options["fire"], columns)

    def fibres(field: SectionField, bars: Bars, part: Columns, prefix: str) -> Fibres:
        section = reinforced.reinforced_section(field, bars, part, options, prefix)
        return section.fibres(part["time_min"], np.arange(len(part["time_min"])))

    def solve(fields: list[SectionField], part: Columns) -> Columns:
        column = fibres(fields[0], reinforced.column_bars(part, "column_"), part, "column_")
        beam = fibres(fields[1], _beam_bars(part), part, "beam_")
        settings: dict[str, Any] = {"bases": options["bases"], "max_iterations": part["max_iterations"]}
        return load_portal(column, beam, part["span_mm"], part["height_mm"], **settings | given(_LOADS, part))

    shapes = [Shape(*column_size, ("fire",) * 4), Shape(*beam_size, ("fire", "fire", "fire", options["beam_top"]))]
    outputs, thermal_flags = with_temperatures(columns, options, shapes, columns["time_min"], solve, 32)
    flags[Flag("the frame fails, so its forces and displacements are those at its peak load")] = outputs["failed"] > 0
    return Evaluation(outputs, flags | fire_flags | thermal_flags | cooling_flags(fire, columns["time_min"]))


CONCRETE_PORTAL_FRAME = Builtin(
    "concrete_portal_frame",
    "Forces and displacements of a reinforced concrete portal frame at a time in a fire",
    _portal_frame,
    (
        TIME,
        positive("span_mm", "between the columns' axes", high=100_000),
        positive("height_mm", "from the bases to the beam's axis", high=100_000),
        *_LOADS,
        *reinforced.prefixed("column_", (*reinforced.SIZE, *reinforced.PERIMETER_BARS, *reinforced.STRENGTHS)),
        *_BEAM,
        *reinforced.prefixed("beam_", reinforced.STRENGTHS),
        *reinforced.SHARED,
        *THERMAL,
        *COMPARTMENT,
    ),
    {
        "shear_kn": "horizontal force on the left column's top, outwards",
        "axial_kn": "compression in the left column",
        "joint_moment_knm": "at the left joint; positive stretches the outer face",
        "base_moment_knm": "at the left base; positive stretches the outer face",
        "sway_mm": "of the left joint, to the right",
        "deflection_mm": "of the beam's middle, below its ends",
        "carried_share": "1, or the share of the loads at which the frame fails",
        "failed": "1 if it cannot carry the loads, else 0",
    },
    (
        FIRE,
        THERMAL_MODEL,
        Option("bases", "how the columns' bases are held", tuple(BASES)),
        Option("beam_top", "what the beam's top face is exposed to", ("ambient", "insulated", "fire")),
        *reinforced.MATERIAL_OPTIONS,
    ),
)
