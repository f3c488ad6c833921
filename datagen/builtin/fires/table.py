"""A fire from points, or from a file as a logger or FDS writes it."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from ...doubts.record import Doubt
from ...errors import InputError, unknown
from ...physics.fires import MAX_TIME_MIN, TabulatedFire
from ...settings import listed, parse
from ...tables import Table, TableOptions, read_table
from ...units import plain_unit

_LEAST_GAS_C, MAX_GAS_C = -50, 1500
_Column = Annotated[str, Field(coerce_numbers_to_str=True)]
_UNITS = {"time": ("min", "s", "ms", "h"), "temperature": ("c", "k", "f")}


class FireFile(TableOptions):
    """Of several columns of `temperature`, the mean is taken."""

    file: str
    time: _Column | None = None
    temperature: Annotated[list[_Column], BeforeValidator(listed)] = Field(default=[])
    time_unit: Literal["s", "min", "h"] | None = None
    temperature_unit: Literal["C", "K", "F"] | None = None

    def points(self, folder: Path) -> tuple[np.ndarray, np.ndarray, list[Doubt]]:
        """In min and °C from time 0, and the notes of reading them."""
        table = read_table(folder / self.file, self)
        time = self.time or self._only(table, "time", "time_min")
        gases = self.temperature or [self._only(table, "temperature", "temperature_c")]
        times = self._converted(table, time, "time", "min")
        each_c = np.array([self._converted(table, name, "temperature", "°C") for name in gases])
        for index, row in np.argwhere((each_c < _LEAST_GAS_C) | (each_c > MAX_GAS_C))[:1]:
            raise InputError(
                f"{table.place(row)}: {gases[index]} is {each_c[index, row]:g} °C, and a fire table's temperatures "
                f"must lie between {_LEAST_GAS_C} and {MAX_GAS_C} °C."
            )
        gas_c = each_c.mean(axis=0)
        last = table.last_at_each(times, "the time falls, so this is not one fire.")
        times, gas_c = times[last], gas_c[last]
        if len(times) > 1 and times[0] != 0 and times[0] <= times[1] - times[0] and times[-1] > 0:
            table.notes.append(f"its first time is {times[0]:.3g} min, and ignition is taken to be at 0")
            times, gas_c = np.append(0, times[times > 0]), np.append(np.interp(0, times, gas_c), gas_c[times > 0])
        return times, gas_c, table.warnings()

    def _only(self, table: Table, key: str, usual: str) -> str:
        """The column of the usual name, or the only one with a fitting unit."""
        named = [name for name in table.names if re.sub(r"[\W_]", "", name).lower() == usual.replace("_", "")]
        fitting = named or [name for name in table.names if plain_unit(table.unit(name)) in _UNITS[key]]
        if key == "temperature" and fitting and not named:  # a column without a unit may be the furnace's
            fitting += [name for name in table.names[1:] if not table.unit(name) and name != self.time]
        if len(fitting) != 1:
            choices = fitting or table.names
            example = choices[0 if key == "time" or fitting else -1]
            raise InputError(
                f"{table.path}: which of {', '.join(choices[:12])} is the fire's {key}? "
                f"Write the fire as {self._with(key, example)}"
                + (", or list several to take their mean." if key == "temperature" else ".")
            )
        return fitting[0]

    def _converted(self, table: Table, name: str, key: str, unit: str) -> np.ndarray:
        given, stated = getattr(self, f"{key}_unit"), table.unit(table.column(name))
        if not (given or stated):
            example, others = ("s", "min or h") if key == "time" else ("C", "K or F")
            raise InputError(
                f"{table.path}: the column {name!r} states no unit. "
                f"Write the fire as {self._with(f'{key}_unit', example)}, or with {others}."
            )
        if given and plain_unit(stated) in set(_UNITS[key]) - {plain_unit(given)}:
            raise InputError(f"{table.path}: the column {name!r} is in {stated}, and not in {given}.", (f"{key}_unit",))
        return table.converted(name, unit, given)

    def _with(self, key: str, value: str) -> str:
        keys = self.model_dump(exclude_defaults=True) | {key: value}
        return f"{{{', '.join(f'{name}: {json.dumps(each, ensure_ascii=False)}' for name, each in keys.items())}}}"


def read_fire_table(setting: Any, folder: Path, names: Sequence[str]) -> TabulatedFire:
    """From pairs [time_min, temperature_c], a file's name, or the keys of a `FireFile`. Else one of `names`."""
    if isinstance(setting, TabulatedFire):
        return setting
    if isinstance(setting, str) and not Path(setting).suffix:
        raise InputError(f"{unknown('fire', setting, names)} A time-temperature table is a CSV file.")
    notes: list[Doubt] = []
    if isinstance(setting, str | Path | Mapping):
        *columns, notes = parse(FireFile, setting if isinstance(setting, Mapping) else {"file": str(setting)}).points(
            folder
        )
        points = np.column_stack(columns)
    else:
        try:
            points = np.array(setting, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            points = np.empty((0, 0))
    if points.shape[1:] != (2,) or len(points) < 2 or not np.isfinite(points).all():
        raise InputError("a fire table needs two or more pairs [time_min, temperature_c].")
    times, temperatures = points.T
    if times[0] != 0 or (np.diff(times) <= 0).any() or times[-1] > MAX_TIME_MIN:
        raise InputError(f"a fire table's times start at 0, and rise to at most {MAX_TIME_MIN} minutes.")
    if temperatures.min() < _LEAST_GAS_C or temperatures.max() > MAX_GAS_C:
        raise InputError(f"a fire table's temperatures must lie between {_LEAST_GAS_C} and {MAX_GAS_C} °C.")
    return TabulatedFire(times, temperatures, tuple(notes))
