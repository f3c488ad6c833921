"""The equivalent time of a fire: how long a member that just resists it lasts in a furnace."""

import functools
from dataclasses import replace
from typing import cast

import numpy as np

from ..drawings import Drawing
from ..errors import among
from ..models.protocol import Columns, Evaluation, Flag
from ..physics.fires import NOMINAL_FIRES, Fire, NaturalFire, TabulatedFire
from ..physics.heat import lumped
from ..physics.heat.time_equivalence import THICKEST_MM, THINNEST_MM, critical_insulation_mm
from .fires.curves import COMPARTMENT, RATING_FIRE, fire_of_rows
from .fires.rooms import is_starved, is_travelling
from .fires.table import read_fire_table
from .idle import without
from .meanings import pure
from .methods.steel import of_time_equivalence
from .pictures import fire_and_member, steel_chart
from .spec import Builtin, Input, Option, given, positive, refuse
from .steel_members import (
    COAT,
    LONGEST_RATING_MIN,
    PROTECTED_STEEL_TEMPERATURE,
    SECTION_FACTOR,
    STEEL_MEMBER,
    heavy_coat_flag,
)

_SETTLED_MIN, _MOST_ROUNDS = 1 / 60, 100
_STARVED_MIN, _NOTABLE_C = 300, 1
_MEMBER = (SECTION_FACTOR, *COAT)
_NO_TIMBER = (without("timber_area_m2"),)
_TIMBER = (
    Input("timber_area_m2", "exposed timber, whose char adds to the fire load", 0, 0),
    Input("char_rate_mm_min", "over the equivalent time", 0.7, 0, 10, unread=_NO_TIMBER),
    Input("max_char_depth_mm", "where the timber ends", low=0, otherwise="no limit", unread=_NO_TIMBER),
    Input("timber_density_kg_m3", "of that timber", 400, 50, 1500, unread=_NO_TIMBER),
    Input("timber_heat_mj_kg", "its heat of combustion", 13.2, 0, 50, unread=_NO_TIMBER),
)
_CHOICES = ("auto", "parametric", "travelling", "din", "auto_din")


def _time_equivalence(columns: Columns, fire: str | TabulatedFire, rating_fire: str) -> Evaluation:
    """Timber chars for the equivalent time, which its char lengthens. The rounds rise to the least time that fits."""
    whole = _without_timber(columns, fire, rating_fire)
    rows = np.flatnonzero(columns["timber_area_m2"] > 0)
    has_room = isinstance(fire, str) and {"length_m", "width_m"} <= columns.keys() and "opening_factor" not in columns
    refuse((columns["timber_area_m2"] > 0) & (not has_room), "timber needs a room's fire", given(_TIMBER, columns))
    time_min = whole.outputs["equivalent_time_min"]
    for _ in range(_MOST_ROUNDS):
        if not len(rows):
            break
        part = {name: values[rows] for name, values in columns.items()}
        part["fire_load_mj_m2"] = part["fire_load_mj_m2"] + _char_mj_m2(part, time_min[rows])
        with among(rows):
            found = _without_timber(part, fire, rating_fire)
        # More fuel may give a milder kind of fire. The round before then stands, as the worse of the two.
        rise_min = found.outputs["equivalent_time_min"] - time_min[rows]
        rises = rise_min > -_SETTLED_MIN
        for name, values in found.outputs.items():
            whole.outputs[name][rows[rises]] = values[rises]
        for flag in {*whole.flags, *found.flags}:
            mask = whole.flags[flag] = np.array(np.broadcast_to(whole.flags.get(flag, False), len(time_min)))
            mask[rows[rises]] = np.broadcast_to(found.flags.get(flag, False), len(rows))[rises]
        rows = rows[rise_min > _SETTLED_MIN]
    unsettled = Flag(
        f"the timber's char still grew after {_MOST_ROUNDS} rounds, so equivalent_time_min is too low",
        kind="peak_not_reached",
        subject="timber",
    )
    whole.flags[unsettled] = np.isin(np.arange(len(time_min)), rows)
    return whole


def _char_mj_m2(columns: Columns, time_min: np.ndarray) -> np.ndarray:
    depth_m = np.minimum(columns["char_rate_mm_min"] * time_min, columns.get("max_char_depth_mm", np.inf)) / 1000
    heat_mj = depth_m * columns["timber_area_m2"] * columns["timber_density_kg_m3"] * columns["timber_heat_mj_kg"]
    return heat_mj / (columns["length_m"] * columns["width_m"])


def _ends_min(curve: Fire, fire: str | TabulatedFire, columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    """When the fire is out, and until when it is followed.

    With less air than Annex A allows, its curve takes up to days to cool. SFEPRAPY's five hours then apply.
    """
    burnout_min = curve.times_min[-1] if isinstance(curve, TabulatedFire) else cast(NaturalFire, curve).burnout_min()
    usual_min = np.where(is_starved(fire, columns), _STARVED_MIN, np.inf)
    return np.broadcast_to(burnout_min, len(usual_min)), np.minimum(burnout_min, columns.get("max_time_min", usual_min))


def _without_timber(columns: Columns, fire: str | TabulatedFire, rating_fire: str) -> Evaluation:
    curve, flags = fire_of_rows(fire, columns)
    limit_c, member = columns["critical_temperature_c"], given(_MEMBER, columns)
    burnout_min, end_min = _ends_min(curve, fire, columns)
    needed_mm = critical_insulation_mm(curve, end_min, critical_temperature_c=limit_c, **member)
    tested_mm = np.clip(needed_mm, THINNEST_MM, THICKEST_MM)
    furnace_min = lumped.protected_steel_temperatures(
        NOMINAL_FIRES[rating_fire],
        insulation_mm=tested_mm,
        time_min=LONGEST_RATING_MIN,
        limit_c=limit_c,
        refinement=2,
        until_limit=True,
        **member,
    ).reached_min
    time_min = np.where(needed_mm > 0, columns["model_factor"] * furnace_min, 0)
    is_cold, is_unresisted = needed_mm == 0, np.isinf(needed_mm) | (time_min > LONGEST_RATING_MIN)
    cold = "the fire never heats the steel to critical_temperature_c, so equivalent_time_min is 0, and counts as that"
    unresisted = (
        f"no thickness of this insulation resists the fire, so equivalent_time_min counts as {LONGEST_RATING_MIN}"
    )
    flags |= {
        Flag(cold, kind="model_remark", subject="equivalent_time_min"): is_cold,
        Flag(unresisted, kind="unresisted_fire", subject="equivalent_time_min"): is_unresisted,
    }
    flags |= heavy_coat_flag(columns, np.where(is_unresisted, 0, needed_mm), columns["section_factor_per_m"])
    is_cut = (end_min < burnout_min) & ~is_unresisted
    if len(rows := np.flatnonzero(is_cut)):
        part = {name: values[rows] for name, values in columns.items()}
        whole = {"insulation_mm": tested_mm[rows], "time_min": burnout_min[rows], **given(_MEMBER, part)}
        peak_c = lumped.protected_steel_temperatures(fire_of_rows(fire, part)[0], **whole).max_c
        is_cut[rows] = peak_c > limit_c[rows] + _NOTABLE_C
    flags[
        Flag(
            "the steel peaks later than it was followed, so equivalent_time_min is too low; raise max_time_min",
            kind="peak_not_reached",
            subject="max_time_min",
        )
    ] = is_cut
    if isinstance(curve, TabulatedFire):
        reason = "the fire table ends above critical_temperature_c, so equivalent_time_min may be too low"
        flags[Flag(reason, kind="peak_not_reached", subject="fire table")] = curve.temperatures_c[-1] > limit_c
    outputs = {
        "equivalent_time_min": np.where(is_unresisted, LONGEST_RATING_MIN, time_min),
        "insulation_mm": np.minimum(needed_mm, THICKEST_MM),
        "travelling": is_travelling(fire, columns),
    }
    return Evaluation(outputs, flags)


def _draw_member(row: Columns) -> list[Drawing]:
    needed_mm = TIME_EQUIVALENCE.evaluate(row, 1).outputs["insulation_mm"]
    if needed_mm[0] == 0:
        return []
    chart = steel_chart(PROTECTED_STEEL_TEMPERATURE, row | {"insulation_mm": needed_mm})
    return [replace(chart, caption=f"Under the {needed_mm[0]:.3g} mm that just resist. {chart.caption}")]


TIME_EQUIVALENCE = Builtin(
    "time_equivalence",
    "Furnace time of a steel member whose insulation just resists a fire",
    _time_equivalence,
    (
        SECTION_FACTOR,
        Input("critical_temperature_c", "the temperature at which the member fails", low=100, high=1200, state="limit"),
        *COMPARTMENT,
        *COAT,
        positive("model_factor", "multiplies the equivalent time", 1, high=100, unit="-"),
        positive("max_time_min", "how long to follow the fire", otherwise="its end; 300 if parametric below O = 0.02"),
        *_TIMBER,
    ),
    {
        "equivalent_time_min": f"0 if the steel needs no insulation, and {LONGEST_RATING_MIN} if none resists",
        "insulation_mm": f"the least that resists the fire, or {THICKEST_MM:g}",
        "travelling": pure("1 if the fire travels, else 0"),
    },
    (
        Option(
            "fire",
            "a room's fire, or a table of time_min and temperature_c",
            _CHOICES,
            functools.partial(read_fire_table, names=_CHOICES),
        ),
        RATING_FIRE,
    ),
    member=STEEL_MEMBER,
    methods=functools.partial(of_time_equivalence, _CHOICES),
    drawings=functools.partial(fire_and_member, _draw_member),
)
