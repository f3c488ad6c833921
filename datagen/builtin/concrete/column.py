"""The reinforced concrete column as models."""

from typing import Any

import numpy as np

from ...errors import ModelError
from ...models.declaration import Meaning
from ...models.protocol import Columns, Evaluation, Flag
from ...physics.fires import Fire, NominalFire
from ...physics.members.column import Column
from ..fires.curves import TIME, fire_of_rows, first_fire, is_cooling
from ..meanings import pure
from ..methods.concrete import FOLLOWED, LARGEST_ECCENTRICITY, LASTING_LOAD, LOADED_FIRST, LOADED_HOT, LOWER_OF_BOTH
from ..pictures import failure_min
from .column_rows import AXIAL_SPRING, ECCENTRICITY, FREE_TO_TURN, LOAD, column_model, evaluate_columns
from .reinforced import size_mm
from .whole_fire import MAX_TIME, RESISTANCE_OUTPUTS, followed_min, resistance_flags, resistance_outputs

_WARM_SHARE = 0.3  # of a point's highest rise


def _needs_history(fire: Fire, columns: Columns, options: dict[str, Any]) -> np.ndarray:
    """Where a load that comes only at time_min can be higher than one that was there all along.

    Uneven heat may bow a column back, and a spring takes more of the end moment as the column softens.
    """
    has_spring = columns["base_spring_knm_rad"] + columns["top_spring_knm_rad"] > 0
    may_recover = has_spring | (options["top"] != options["bottom"])
    return is_cooling(fire, columns["time_min"]) | (may_recover & (columns["time_min"] > 0))


def _capacity(columns: Columns, **options: Any) -> Evaluation:
    fire, flags = fire_of_rows(options["fire"], columns)

    def solve(column: Column, part: Columns) -> Columns:
        time, rows = part["time_min"], np.arange(len(part["time_min"]))
        at_bars_c = column.section.bar_temperatures_c(time, rows)[1]
        capacity_kn = column.capacity_kn(time, part["eccentricity_mm"], rows)
        if len(rows := rows[part["needs_history"] & (capacity_kn > 0)]):
            capacity_kn[rows] = column.lasting_load_kn(time[rows], rows, capacity_kn[rows])
        hottest_c = np.where(column.section.bars.area_mm2 > 0, at_bars_c, 0).max(axis=1)
        return {"capacity_kn": capacity_kn, "bar_temperature_c": hottest_c}

    time_min = columns["time_min"]
    marked = columns | {"needs_history": _needs_history(fire, columns, options)}
    evaluation = evaluate_columns(marked, options, time_min, solve, "time_min")
    later = "the fire is past its peak, and the column may fail later under less; see concrete_column_burnout_capacity"
    evaluation.add_flags(flags | {Flag(later, kind="peak_not_reached", subject="column"): is_cooling(fire, time_min)})
    return evaluation


def _largest_eccentricity(columns: Columns, **options: Any) -> Evaluation:
    if options["ends"] not in FREE_TO_TURN:
        raise ModelError("a column whose ends are both held against rotation has no largest eccentricity.")
    fire, flags = fire_of_rows(options["fire"], columns)

    def solve(column: Column, part: Columns) -> Columns:
        return {"max_eccentricity_mm": column.largest_eccentricity_mm(part["load_kn"], part["time_min"])}

    evaluation = evaluate_columns(columns, options, columns["time_min"], solve, "time_min")
    failed = evaluation.outputs["failed"] = evaluation.outputs["max_eccentricity_mm"] == 0
    unsafe = (
        "in cooling, under uneven heat or with springs, a column that was loaded before the fire may take far less "
        "eccentricity; check with concrete_column_resistance_time"
    )
    flags[
        Flag("the column cannot carry load_kn even without eccentricity", kind="failed_earlier", subject="column")
    ] = failed
    evaluation.add_flags(
        flags | {Flag(unsafe, kind="load_history", subject="column"): _needs_history(fire, columns, options)}
    )
    return evaluation


def _resistance_time(columns: Columns, **options: Any) -> Evaluation:
    fire, flags = fire_of_rows(options["fire"], columns)
    end_min = followed_min(fire, columns, np.minimum(*size_mm(columns)))

    def solve(column: Column, part: Columns) -> Columns:
        return resistance_outputs(column.loaded_first(part["load_kn"], part["max_time_min"]))

    evaluation = evaluate_columns(columns | {"max_time_min": end_min}, options, end_min, solve, "resistance_time_min")
    evaluation.add_flags(flags | resistance_flags(evaluation.outputs, "column", "load_kn"))
    return evaluation


def _burnout_capacity(columns: Columns, **options: Any) -> Evaluation:
    fire, flags = fire_of_rows(options["fire"], columns)
    if isinstance(fire, NominalFire) and "max_time_min" not in columns:
        raise ModelError(f"the fire {options['fire']} never burns out. Choose another, or give max_time_min.")
    end_min = followed_min(fire, columns, np.minimum(*size_mm(columns)))

    def solve(column: Column, part: Columns) -> Columns:
        end_min = part["max_time_min"]
        return {
            "burnout_capacity_kn": column.lasting_load_kn(end_min, np.arange(len(end_min))),
            "warm_share": column.section.temperatures.remaining_share(end_min),
        }

    evaluation = evaluate_columns(columns | {"max_time_min": end_min}, options, end_min, solve, "max_time_min")
    is_warm = (evaluation.outputs.pop("warm_share") > _WARM_SHARE) & (not isinstance(fire, NominalFire))
    reason = "the section has not cooled by the end, and may fail later; raise max_time_min or extend the fire table"
    evaluation.add_flags(flags | {Flag(reason, kind="peak_not_reached", subject="column"): is_warm})
    return evaluation


def _deflection(columns: Columns, **options: Any) -> Evaluation:
    def solve(column: Column, part: Columns) -> Columns:
        found = column.loaded_first(part["load_kn"], part["time_min"])
        sideways_mm = np.abs(found.displacements[:, :, 1])
        return {
            "deflection_mm": sideways_mm.max(axis=1),
            "elongation_mm": found.displacements[:, -1, 0],
            "axial_kn": found.end_forces[:, 0, 0, 0] / 1000,
            "failed": found.failed,
        }

    flags = fire_of_rows(options["fire"], columns)[1]
    evaluation = evaluate_columns(columns, options, columns["time_min"], solve, "time_min")
    reason = "the column failed before time_min, so the values are its last"
    evaluation.add_flags(
        flags | {Flag(reason, kind="failed_earlier", subject="column"): evaluation.outputs["failed"] > 0}
    )
    return evaluation


def _at_its_time(row: Columns) -> float:
    return float(row["time_min"][0])


def _at_failure(row: Columns) -> float:
    return failure_min(CONCRETE_COLUMN_RESISTANCE_TIME, row)


def _at_the_end(row: Columns) -> float:
    return float(followed_min(first_fire(row), row, np.minimum(*size_mm(row)))[0])


CONCRETE_COLUMN_CAPACITY = column_model(
    "concrete_column_capacity",
    "Axial capacity of a reinforced concrete column at a time in a fire",
    _capacity,
    (TIME, ECCENTRICITY),
    {
        "capacity_kn": "the peak load, with second-order effects",
        "bar_temperature_c": Meaning(text="the hottest that a bar has been", state="peak"),
    },
    (LOWER_OF_BOTH, LOADED_HOT, LASTING_LOAD, LOADED_FIRST),
    _at_its_time,
)

CONCRETE_COLUMN_MAX_ECCENTRICITY = column_model(
    "concrete_column_max_eccentricity",
    "Largest eccentricity at which a reinforced concrete column carries a load at a time in a fire",
    _largest_eccentricity,
    (TIME, LOAD),
    {"max_eccentricity_mm": "towards the top face", "failed": pure("1 if it fails without any eccentricity, else 0")},
    (LARGEST_ECCENTRICITY, LOADED_HOT),
    _at_its_time,
)

CONCRETE_COLUMN_RESISTANCE_TIME = column_model(
    "concrete_column_resistance_time",
    "Time until a loaded reinforced concrete column fails in a fire",
    _resistance_time,
    (LOAD, ECCENTRICITY, MAX_TIME, AXIAL_SPRING),
    RESISTANCE_OUTPUTS,
    (LOADED_FIRST, FOLLOWED),
    _at_failure,
)

CONCRETE_COLUMN_BURNOUT_CAPACITY = column_model(
    "concrete_column_burnout_capacity",
    "Highest load that a reinforced concrete column carries through a whole fire",
    _burnout_capacity,
    (ECCENTRICITY, MAX_TIME, AXIAL_SPRING),
    {"burnout_capacity_kn": "applied before the fire, and carried until max_time_min"},
    (LASTING_LOAD, LOADED_FIRST, FOLLOWED),
    _at_the_end,
)

CONCRETE_COLUMN_DEFLECTION = column_model(
    "concrete_column_deflection",
    "Displacements and force of a loaded reinforced concrete column at a time in a fire",
    _deflection,
    (TIME, LOAD, ECCENTRICITY, AXIAL_SPRING),
    {
        "deflection_mm": "the largest sideways movement from the unloaded shape",
        "elongation_mm": "the top's rise from the unloaded shape",
        "axial_kn": "compression: the load, and what the axial spring adds",
        "failed": pure("1 if it has failed by time_min, else 0"),
    },
    (LOADED_FIRST,),
    _at_its_time,
)
