"""The reinforced concrete column as models."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import ModelError
from ..models.protocol import Columns, Evaluation, Flag
from ..physics.fires import MAX_TIME_MIN, Fire, ParametricFire, TabulatedFire
from ..physics.heat.section import SectionField
from ..physics.members.column import END_CONDITIONS, Column
from . import reinforced
from .fires import COMPARTMENT, FIRE, TIME, cooling_flags, fire_of_rows
from .heating import FACES, THERMAL, THERMAL_MODEL, Shape, exposures, with_temperatures
from .spec import Builtin, Input, Option, positive, refuse

_FOLLOWED_MIN = 360  # of a nominal fire, or past the end of a parametric one, as the core goes on heating
_LOAD = Input("load_kn", "axial load", low=1)
_ECCENTRICITY = Input("eccentricity_mm", "of the load at both ends, towards the top face", 0, -1e5, 1e5)
_SHAPE = (
    positive("length_mm", "length between the ends", high=100_000),
    Input("out_of_straightness_mm", "bow at mid-height; a positive one adds to a positive eccentricity", 0),
    Input("out_of_plumbness_rad", "tilt; a positive one adds to a positive eccentricity", 0, -0.1, 0.1),
)
_ENDS = Option("ends", "how the base and the top are held", tuple(END_CONDITIONS))

Solve = Callable[[Column, Columns], Columns]


def _holds_rotation(ends: str) -> bool:
    """Whether both ends do; a top that does always stands on a fixed base."""
    return "r" in END_CONDITIONS[ends][1]


def _evaluate(columns: Columns, options: Mapping[str, Any], end_min: np.ndarray, solve: Solve) -> Evaluation:
    width, depth = reinforced.size_mm(columns)
    length, bow, ends = columns["length_mm"], columns["out_of_straightness_mm"], options["ends"]
    refuse(length < depth, "length_mm must be at least the section's depth", {"length_mm": length, "depth_mm": depth})
    rule = "out_of_straightness_mm must be within a twentieth of length_mm"
    refuse(np.abs(bow) > length / 20, rule, {"out_of_straightness_mm": bow, "length_mm": length})
    reinforced.column_bars(columns)  # refuses bars that do not fit, before any heat is solved
    flags = reinforced.material_flags(columns, options)

    def solve_rows(fields: list[SectionField], part: Columns) -> Columns:
        section = reinforced.reinforced_section(fields[0], reinforced.column_bars(part), part, options)
        length_mm, bow_mm, tilt_rad = (part[item.name] for item in _SHAPE)
        return solve(Column(section, length_mm, bow_mm, tilt_rad, part["max_iterations"], ends), part)

    shape = Shape(width, depth, exposures(options))
    until = "time_min" if "time_min" in columns else "resistance_time_min"
    outputs, thermal_flags = with_temperatures(columns, options, [shape], end_min, solve_rows, 32, until)
    sideways = (depth > width) | (options["left"] != options["right"])
    idle = (columns.get("eccentricity_mm", 0) != 0) & _holds_rotation(ends)
    flags |= {
        Flag("the section is weaker or heated unevenly across its width, and bending that way is left out"): sideways,
        Flag("eccentricity_mm had no effect, as both ends are held against rotation"): np.asarray(idle),
    }
    return Evaluation(outputs, flags | thermal_flags)


def _evaluate_at_time(columns: Columns, options: Mapping[str, Any], solve: Solve) -> Evaluation:
    fire, fire_flags = fire_of_rows(options["fire"], columns)
    evaluation = _evaluate(columns, options, columns["time_min"], solve)
    evaluation.add_flags(fire_flags | cooling_flags(fire, columns["time_min"]))
    return evaluation


def _capacity(columns: Columns, **options: Any) -> Evaluation:
    def solve(column: Column, part: Columns) -> Columns:
        time, rows = part["time_min"], np.arange(len(part["time_min"]))
        at_bars_c = column.section.bar_temperatures_c(time, rows)[1]
        return {
            "capacity_kn": column.capacity_kn(time, part["eccentricity_mm"], rows),
            "bar_temperature_c": np.where(column.section.bars.area_mm2 > 0, at_bars_c, 0).max(axis=1),
        }

    return _evaluate_at_time(columns, options, solve)


def _followed_min(fire: Fire, columns: Columns) -> np.ndarray:
    """max_time_min, or else what suits the fire."""
    if isinstance(fire, TabulatedFire):
        end_min = columns.get("max_time_min", np.full_like(columns["load_kn"], fire.times_min[-1]))
        rule = f"max_time_min must end with the fire table, by {fire.times_min[-1]:g}"
        refuse(end_min > fire.times_min[-1], rule, {"max_time_min": end_min})
        return end_min
    burnout_min = fire.burnout_min() if isinstance(fire, ParametricFire) else np.zeros_like(columns["load_kn"])
    return columns.get("max_time_min", np.minimum(burnout_min + _FOLLOWED_MIN, MAX_TIME_MIN))


def _resistance_time(columns: Columns, **options: Any) -> Evaluation:
    fire, fire_flags = fire_of_rows(options["fire"], columns)
    end_min = _followed_min(fire, columns)

    def solve(column: Column, part: Columns) -> Columns:
        time_min = column.resistance_time_min(part["load_kn"], part["eccentricity_mm"], part["max_time_min"])
        return {"resistance_time_min": np.minimum(time_min, part["max_time_min"]), "survived": np.isinf(time_min)}

    evaluation = _evaluate(columns | {"max_time_min": end_min}, options, end_min, solve)
    time_min, survived = evaluation.outputs.values()
    evaluation.flags |= fire_flags | {
        Flag("the column survived, so resistance_time_min is only how long it was followed"): survived > 0,
        Flag("the column cannot carry load_kn even before the fire"): (time_min == 0) & (survived == 0),
    }
    return evaluation


def _largest_eccentricity(columns: Columns, **options: Any) -> Evaluation:
    if _holds_rotation(options["ends"]):
        raise ModelError("a column whose ends are both held against rotation has no largest eccentricity.")

    def solve(column: Column, part: Columns) -> Columns:
        return {"max_eccentricity_mm": column.largest_eccentricity_mm(part["load_kn"], part["time_min"])}

    evaluation = _evaluate_at_time(columns, options, solve)
    failed = evaluation.outputs["failed"] = evaluation.outputs["max_eccentricity_mm"] == 0
    evaluation.add_flags({Flag("the column cannot carry load_kn even without eccentricity"): failed})
    return evaluation


def _column_model(
    name: str, summary: str, function: Callable[..., Evaluation], own: Sequence[Input], outputs: Mapping[str, str]
) -> Builtin:
    section = (*reinforced.SIZE, *reinforced.PERIMETER_BARS, *reinforced.STRENGTHS)
    numbers = (*own, *_SHAPE, *section, *reinforced.SHARED, *THERMAL, *COMPARTMENT)
    return Builtin(
        name, summary, function, numbers, outputs, (FIRE, THERMAL_MODEL, _ENDS, *reinforced.MATERIAL_OPTIONS, *FACES)
    )


CONCRETE_COLUMN_CAPACITY = _column_model(
    "concrete_column_capacity",
    "Axial capacity of a reinforced concrete column at a time in a fire",
    _capacity,
    (TIME, _ECCENTRICITY),
    {"capacity_kn": "the peak load, with second-order effects", "bar_temperature_c": "the hottest that a bar has been"},
)

CONCRETE_COLUMN_RESISTANCE_TIME = _column_model(
    "concrete_column_resistance_time",
    "Time until a loaded reinforced concrete column fails in a fire",
    _resistance_time,
    (
        _LOAD,
        _ECCENTRICITY,
        Input("max_time_min", "how long to follow it", None, 0, MAX_TIME_MIN, otherwise="360, or past burnout"),
    ),
    {
        "resistance_time_min": "when it fails, or max_time_min",
        "survived": "1 if it still stands at max_time_min, else 0",
    },
)

CONCRETE_COLUMN_MAX_ECCENTRICITY = _column_model(
    "concrete_column_max_eccentricity",
    "Largest eccentricity at which a reinforced concrete column carries a load at a time in a fire",
    _largest_eccentricity,
    (TIME, _LOAD),
    {"max_eccentricity_mm": "towards the top face", "failed": "1 if it fails without any eccentricity, else 0"},
)
