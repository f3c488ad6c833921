"""A building from a table that has a row for each compartment."""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, get_args

import numpy as np
import pyarrow as pa

from ..doubts.record import Doubt
from ..errors import InputError, nearest, unknown
from ..settings import parse
from ..tables import Table
from ..tables.cells import is_number
from ..units import plain_unit, stem_of, unit_of
from .building import RATE_TERMS, Building
from .compartment_rows import doubtful_rows, label_column, labels
from .joint import Variables
from .marginals import Continuous
from .occupancies import PRESETS, SECOND_HAND, Occupancy, presets
from .variable import Variable

MAX_COMPARTMENTS = 2000
_IN_ITS_UNIT = ("value", "mean", "sd", "low", "high", "mode", "subtracted_from")
_LISTS = ("values", "probabilities")
_KEYS = (*_IN_ITS_UNIT, "cov", "dist", *_LISTS)
_SWITCHES = {"yes": 1.0, "y": 1.0, "x": 1.0, "true": 1.0, "no": 0.0, "n": 0.0, "false": 0.0}
_EMPTY = ("", "-", "–", "nan")
_NOTABLE_CUT = 0.05

Declared = Mapping[str, Variable | float]


@dataclass(frozen=True)
class Uses:
    """The columns that something reads, those of them that hold names, and what stands for one that is not given."""

    reads: Collection[str]
    text: Collection[str] = ()
    defaults: Mapping[str, Any] = field(default_factory=dict)


def read_building(
    table: Table,
    declared: Declared,
    occupancy: str | None,
    correlation: Sequence[tuple[str, str, float]],
    uses: Uses,
    ignored: Collection[str] = (),
    all_are_compartments: bool = False,
) -> Building:
    """A cell wins over the `declared` variables, and these over the presets of the row's occupancy."""
    if len(table) > MAX_COMPARTMENTS:
        raise InputError(f"{table.path}: a building may have {MAX_COMPARTMENTS:,} rows. Join equal ones by `count`.")
    names = list(dict.fromkeys([*uses.reads, *declared, *RATE_TERMS, *PRESETS]))
    columns = _columns(table, names, {table.column(name) for name in ignored})
    cells = {place: _cells(table, column, *place, uses) for place, column in columns.items()}
    occupancies, doubts = _occupancies(table, occupancy), list[str]()
    taken = {*columns.values(), *map(table.column, ignored), table.find("occupancy")}
    label = label_column(table, taken)
    of_occupancy, rows = {each: presets(each) for each in set(occupancies)}, []
    for row, own in enumerate(occupancies):
        found = {**of_occupancy[own], **declared}
        for name in dict.fromkeys(name for name, _ in cells):
            if keys := {key: own[row] for (other, key), own in cells.items() if other == name and own[row] is not None}:
                try:
                    before, found[name] = found.get(name), _overridden(name, found.get(name), keys)
                except InputError as error:
                    raise InputError(f"{table.place(row)}: {name}: {error}") from None
                doubts += _cut_off(name, before, found[name], keys, table.row_name(row))
        rows.append(found)
    _fill_gaps(table, rows, uses)
    compartments = {
        name: Variables(
            own, [pair for pair in correlation if all(isinstance(own.get(each), Variable) for each in pair[:2])]
        )
        for name, own in zip(labels(table, label), rows, strict=True)
    }
    notes, unread = _unread(table, [name for name in table.names if name not in {*taken, label}], names)
    doubts += [*unread, *_without_effect(columns, uses), *_shadowed(declared, occupancies)]
    if not all_are_compartments:
        areas, counts = (
            np.array(cells.get((name, ""), [None] * len(table)), float) for name in ("floor_area_m2", "count")
        )
        doubts += doubtful_rows(table, label, list(compartments), areas, np.nan_to_num(counts, nan=1))
    if ("p_sprinklers_fail", "") in columns and not any("sprinklers" in own for own in rows):
        notes.append(
            Doubt(
                "table_note",
                "p_sprinklers_fail counts only where `sprinklers` is yes, and no compartment has them.",
                "p_sprinklers_fail",
            )
        )
    notes = [*table.warnings(), *notes, *[SECOND_HAND] * any(occupancies)]
    return Building(compartments, notes, doubts, ("sprinklers", "") in columns, {name for name, _ in columns})


def _columns(table: Table, names: Sequence[str], ignored: Collection[str]) -> dict[tuple[str, str], str]:
    """The column for each variable and key of it. The key is empty for the variable itself."""
    found, misfits = {}, {}
    for name, key in itertools.product(names, ("", *_KEYS)):
        unit, others = unit_of(name) if key in ("", *_IN_ITS_UNIT) else "", [*ignored, *(set(names) - {name})]
        for stem in dict.fromkeys([name, stem_of(name)]):
            spellings = [f"{stem}.{key}", f"{key}.{stem}."] if key else [stem]
            column = next(filter(None, (table.find(each, others) for each in spellings)), None)
            if column is None or column in ignored:
                continue
            # Without its unit, a name fits only a column that states that unit.
            stated = table.unit(column)
            if not unit or plain_unit(stated) == plain_unit(unit) or (stem == name and not stated):
                found[name, key] = column
                break
            misfits[column] = f"is in {stated}" if stated else "states no unit", name, unit
    for column, (fault, name, unit) in misfits.items():
        if column not in found.values():
            raise InputError(
                f"{table.path}: the column {column!r} {fault}, but {name} must be in {unit}. Write it in {unit}, "
                f"under a name that ends in [{unit}], or list it under `ignore`."
            )
    for (name, _), column in found.items():
        if len(rivals := {other for (other, _), own in found.items() if own == column}) > 1:
            raise InputError(
                f"{table.path}: {column!r} fits {' and '.join(sorted(rivals))}. Spell it as {name!r}, or as the other."
            )
    return found


def _cells(table: Table, column: str, name: str, key: str, uses: Uses) -> list[Any]:
    """None for an empty cell."""
    text = [cell.strip() for cell in table.text(column)]
    if key in _LISTS:
        return [_listed(table, row, column, cell) if cell else None for row, cell in enumerate(text)]
    if key == "dist" or name in uses.text:
        return [(cell.casefold() if name == "fire" or key else cell) or None for cell in text]
    if name == "sprinklers" or {cell.casefold() for cell in text} <= {"", *_SWITCHES}:
        words = _SWITCHES | {"1": 1.0, "0": 0.0, "1.0": 1.0, "0.0": 0.0, "": None}
        for row in (row for row, cell in enumerate(text) if cell.casefold() not in words):
            raise InputError(f"{table.place(row)}, column {column!r}: write yes or no, not {text[row]!r}.")
        return [words[cell.casefold()] for cell in text]
    for row in (row for row, cell in enumerate(text) if cell not in _EMPTY and not is_number(cell)):
        raise InputError(f"{table.place(row)}, column {column!r}: {text[row]!r} is no number. Write one, or clear it.")
    unit = unit_of(name) if key in ("", *_IN_ITS_UNIT) else ""
    cleared = replace(table, cells={column: pa.array([None if cell in _EMPTY else cell for cell in text], pa.string())})
    if key == "cov" and unit_of(name) == "%":
        # The percent in the column's name is the variable's, so only a sign makes a percentage of its cov.
        is_stated = column.endswith(("%]", "%)")) or plain_unit(table.units.get(column, "")) == "%"
        divisors = [100 if is_stated or cell.endswith("%") else 1 for cell in text]
        values = cleared.numbers(column, allow_missing=True, unit="%") / divisors
    else:
        values = cleared.numbers(column, allow_missing=True, unit=unit)
        if plain_unit(table.unit(column)) == "%" != unit:
            values = values / 100
    return [None if np.isnan(value) else value for value in values.tolist()]


def _listed(table: Table, row: int, column: str, cell: str) -> list[float | str]:
    items = re.split(r"\s*;\s*|\s+", cell)
    if re.search(r"\d,\d", cell) and (len(items) == 1 or table.decimal == "point"):
        raise InputError(
            f"{table.place(row)}, column {column!r}: a comma in {cell!r} may part two numbers, or belong to one. "
            "Part a list with spaces, keep to one decimal sign, and give a single number under `.value`."
        )
    return list(map(_number_or_name, items))


def _number_or_name(text: str) -> float | str:
    try:
        return float(text.rstrip(",").replace(",", "."))
    except ValueError:
        return text.rstrip(",")


def _overridden(name: str, base: Variable | float | None, keys: dict[str, Any]) -> Variable | float:
    if "" in keys and isinstance(base, Variable) and not base.holds_names:
        raise InputError(
            f"it is random, so say what the column holds: name it {name}.mean, or {name}.value for a constant."
        )
    if fixed := [keys[key] for key in ("", "value") if key in keys]:
        if len(keys) > 1:
            raise InputError("give a value or the keys of a distribution, not both.")
        return parse(Variable, {"dist": "discrete", "values": fixed}) if isinstance(fixed[0], str) else fixed[0]
    if isinstance(base, Variable) and "dist" not in keys:
        if base.subtracted_from is not None and "subtracted_from" not in keys:
            raise InputError(
                f"it is {base.subtracted_from:g} less a {base.dist} variable, which these keys would describe. Give "
                f"its own distribution whole, with {name}.dist, or a constant under {name}.value."
            )
        replaced = {"sd", "cov"} if keys.keys() & {"sd", "cov"} else {"probabilities"} if "values" in keys else set()
        keys = base.model_dump(exclude_none=True, exclude=replaced) | keys
    elif "dist" not in keys:
        raise InputError(f"it is no random variable. Make it one under `variables`, or add a column {name}.dist.")
    return parse(Variable, keys)


def _cut_off(name: str, before: Any, after: Any, keys: Collection[str], row: str) -> list[str]:
    """A mean that is moved towards a bound which the row leaves as it was."""
    cuts = [getattr(each, "marginal", None) for each in (before, after)]
    if not (isinstance(cuts[0], Continuous) and isinstance(cuts[1], Continuous)) or {"low", "high"} & set(keys):
        return []
    said = Doubt(
        "overridden_variable",
        f"In {row}, the bounds of {name} cut off {100 * cuts[1].cut_off:.0f} % of it. Give {name}.low or .high too.",
        name,
    )
    return [said] if cuts[1].cut_off > cuts[0].cut_off + _NOTABLE_CUT else []


def _fill_gaps(table: Table, rows: list[dict[str, Any]], uses: Uses) -> None:
    """What only some compartments have, the others take from the model's default."""
    for name, usual in (("count", 1.0), ("sprinklers", 0.0)):
        for own in rows if any(name in own for own in rows) else ():
            own.setdefault(name, usual)
    for name in {name for own in rows for name in own if name in uses.reads and name not in RATE_TERMS}:
        default = uses.defaults.get(name)
        for row, own in enumerate(rows):
            if name not in own and default is None:
                raise InputError(
                    f"{table.place(row)}: it has no {name}. Fill it in, or give it under `variables`. If the row is "
                    "no compartment, remove it."
                )
            if name not in own:
                own[name] = _overridden(name, None, {"": default})


def _occupancies(table: Table, default: str | None) -> list[str | None]:
    column = table.find("occupancy")
    found = [cell.strip().casefold() or default for cell in table.text(column)] if column else [default] * len(table)
    for row, each in enumerate(found):
        if each not in (None, *get_args(Occupancy)):
            raise InputError(f"{table.place(row)}: {unknown('occupancy', each, get_args(Occupancy))}")
    return found


def _unread(table: Table, columns: Sequence[str], names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Notes on columns of remarks, and doubts about those that may be meant as inputs."""
    notes, doubts = list[str](), list[str]()
    for column in columns:
        words = {cell.strip().casefold() for cell in table.text(column)} - {""}
        match = nearest(column, [*names, "occupancy"], 0.7)
        is_text = table.floats(column)[1].sum() > np.isfinite(table.floats(column)[0]).sum()
        is_remark = not words or (is_text and not match and not words & {*_SWITCHES, *get_args(Occupancy)})
        hint = f"Name it {match}" if match else "Name it as an input that no `with` sets"
        said = f"{table.path.name}: nothing reads the column {column!r}."
        if is_remark:
            notes.append(Doubt("table_note", said, table.path.name))
        else:
            doubts.append(Doubt("unread_column", f"{said} {hint}, or list it under `ignore`.", column))
    return notes, doubts


def _without_effect(columns: Mapping[tuple[str, str], str], uses: Uses) -> list[str]:
    return [
        Doubt(
            "unread_column",
            f"The column {column!r} has no effect: nothing reads {name}. Use it in `model`, or list it under `ignore`.",
            column,
        )
        for (name, _), column in columns.items()
        if name not in (*uses.reads, *RATE_TERMS, "length_m", "width_m")
    ]


def _shadowed(declared: Declared, occupancies: Sequence[str | None]) -> list[str]:
    own = sorted(filter(None, set(occupancies)))
    return [
        Doubt(
            "overridden_variable",
            f"{name} under `variables` holds in all compartments, whatever their occupancy. To change it for some, "
            f"remove it there and give it columns in the table.",
            name,
        )
        for name, preset in PRESETS.items()
        if name in declared and len({repr(getattr(preset, each)) for each in own}) > 1
    ]
