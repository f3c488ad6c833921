"""The `material` option of a section: Eurocode materials, the user's own tables, and regions of each."""

import warnings
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, unknown, within
from ...models.protocol import ModelWarning
from ...physics.heat.section import Region
from ...physics.materials import thermal_tables
from ...physics.materials.thermal_tables import ThermalMaterial
from ...settings import parse
from ...tables import TableOptions, read_table
from ..spec import Option

_NAMED = ("concrete", "steel")
_PROPERTIES = ("conductivity_w_mk", "density_kg_m3", "specific_heat_j_kgk")
_REGION_KEYS = ("material", "x_mm", "y_mm", "inset_mm")
_MAX_REGIONS = 12


@dataclass(frozen=True, eq=False)
class Layout:
    """Regions as plain data. Each material is a name, or the values of temperature_c and each property."""

    parts: tuple[dict[str, Any], ...]

    def regions(self, width_mm: float, depth_mm: float, concrete: ThermalMaterial) -> list[Region]:
        found = []
        for part in self.parts:
            if isinstance(part["material"], str):
                material = concrete if part["material"] == "concrete" else thermal_tables.eurocode_steel()
            else:
                material = thermal_tables.tabulated(**part["material"])
            inset = part.get("inset_mm", 0.0)
            spans = part.get("x_mm", (inset, width_mm - inset)), part.get("y_mm", (inset, depth_mm - inset))
            found.append(Region(material, *spans))
        return found

    def fits(self, width_mm: np.ndarray, depth_mm: np.ndarray) -> np.ndarray:
        inside = np.ones(len(width_mm), dtype=bool)
        for part in self.parts:
            for key, size in (("x_mm", width_mm), ("y_mm", depth_mm)):
                inside &= part[key][1] <= size if key in part else 2 * part.get("inset_mm", 0) < size
        return inside

    def describe(self) -> Any:
        return list(self.parts)

    def __str__(self) -> str:
        """Tells layouts apart, as a surrogate's record of its materials must."""
        return f"{len(self.parts)} region(s) ({zlib.crc32(repr(self.parts).encode()):08x})"


def named_layout(name: str) -> Layout:
    return _NAMED_LAYOUTS[name]


def read_layout(setting: Any, folder: Path) -> Layout:
    """A layout from one material, or from a list of regions of which the first fills the section."""
    if isinstance(setting, Layout):
        return setting
    if not isinstance(setting, list | tuple):
        return Layout(({"material": _material(setting, folder)},))
    if not 1 <= len(setting) <= _MAX_REGIONS:
        raise InputError(f"a section has 1 to {_MAX_REGIONS} regions.")
    parts = []
    for index, region in enumerate(setting):
        with within(index):
            parts.append(_region(region, folder))
    if len(parts[0]) > 1:
        raise InputError("the first region fills the section, so it takes only `material`.", (0,))
    return Layout(tuple(parts))


def _region(setting: Any, folder: Path) -> dict[str, Any]:
    if not isinstance(setting, Mapping) or "material" not in setting:
        raise InputError("a region is written as {material: steel, x_mm: [0, 10], y_mm: [0, 200]}.")
    part = {"material": _material(setting["material"], folder)}
    for key, value in setting.items():
        if key not in _REGION_KEYS:
            raise InputError(unknown("key", key, _REGION_KEYS), (key,))
        if key != "material":
            numbers, is_span = _numbers(value, key), key != "inset_mm"
            if len(numbers) != 1 + is_span or numbers[0] < 0 or (is_span and numbers[0] >= numbers[1]):
                rule = "[from, to], rising from 0 or more" if is_span else "one number, 0 or more"
                raise InputError(f"{key} must be {rule}.", (key,))
            part[key] = numbers.tolist() if is_span else float(numbers[0])
    return part


def _material(setting: Any, folder: Path) -> Any:
    names = ("temperature_c", *_PROPERTIES)
    if isinstance(setting, str):
        if setting in _NAMED:
            return setting
        if not Path(setting).suffix:
            raise InputError(f"{unknown('material', setting, _NAMED)} Your own is a table of {', '.join(names)}.")
        setting = {"file": setting}
    if isinstance(setting, Mapping) and isinstance(setting.get("file"), str):
        options = parse(TableOptions, {key: value for key, value in setting.items() if key != "file"})
        table = read_table(folder / setting["file"], options)
        columns = [table.numbers(name) for name in names]
        for text in table.warnings():
            warnings.warn(text, ModelWarning, stacklevel=2)
    elif isinstance(setting, Mapping) and set(_PROPERTIES) <= set(setting) <= set(names):
        columns = [_numbers(setting.get(name, 20), name) for name in names]
    else:
        raise InputError(f"a material is a name, a table's file, or the keys {', '.join(names)}.")
    if any(len(column) not in (1, len(columns[0])) for column in columns):
        raise InputError("give each property as one number, or as one for each temperature_c.")
    if (np.diff(columns[0]) <= 0).any():
        raise InputError("a material's temperature_c must rise from each point to the next.")
    for name, column in zip(_PROPERTIES, columns[1:], strict=True):
        if column.min() <= 0:
            raise InputError(f"a material's {name} must be above 0.")
    return {name: column.tolist() for name, column in zip(names, columns, strict=True)}


def _numbers(value: Any, key: str) -> np.ndarray:
    listed = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
    plain = all(isinstance(item, int | float | np.number) and not isinstance(item, bool) for item in listed)
    if not listed or not plain or not np.isfinite(listed).all():
        raise InputError(f"{key} must hold numbers, not {value!r}.", (key,))
    return np.array(listed, dtype=float)


_NAMED_LAYOUTS = {name: Layout(({"material": name},)) for name in _NAMED}
CONCRETE_ONLY = _NAMED_LAYOUTS["concrete"]
MATERIAL = Option("material", "a name, a table of properties, or a list of regions", _NAMED, read_layout)
