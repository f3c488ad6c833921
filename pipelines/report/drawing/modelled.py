"""Pictures of what a study modelled: its fires, and its members with their temperatures."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from analyses.results import Chart, Series
from datagen.builtin import find_builtin
from datagen.builtin.fires.curves import fire_of_rows
from datagen.builtin.portal import beam_bars
from datagen.builtin.reinforced import column_bars, size_mm
from datagen.builtin.whole_fire import followed_min
from datagen.errors import InputError
from datagen.models.protocol import Columns
from datagen.physics.fires import MAX_TIME_MIN, NOMINAL_FIRES, NaturalFire, TabulatedFire
from datagen.variables.building import Building
from datagen.wording import settings

from ...stages.findings import Outcome
from .builtin_calls import SAMPLES, Call, sampled_columns, thermal_calls
from .figures import Drawing, Section

_MOST_FIRES, _MOST_MEMBERS = 6, 4
_TIMES, _POINTS = 121, 41
_RATED_MIN = 120
_FIRE_NAMES = {
    "iso834": "ISO 834 fire",
    "astm_e119": "ASTM E119 fire",
    "din": "DIN fire",
    "auto": "parametric or travelling fire",
    "auto_din": "DIN or travelling fire",
}


def modelled(outcome: Outcome) -> list[Drawing]:
    """Nothing for a user's own model. A picture that cannot be made is left out, as no answer rests on it."""
    fires: dict[bytes, Series] = {}
    members: dict[tuple[Any, ...], list[Drawing]] = {}
    for owner, call in _calls(outcome):
        median = {name: values[:1] for name, values in call.columns.items()}
        key = (call.model.name, *((name, str(values[0])) for name, values in median.items()))
        with suppress(InputError):
            if len(fires) < _MOST_FIRES:
                series = _fire(call, owner)
                fires.setdefault(np.array([series.x, series.y]).tobytes(), series)
            if key not in members and sum(map(len, members.values())) < _MOST_MEMBERS:
                where = f"With the {_fire_name(_with_fire(median)['fire'][0])} of {owner}."
                members[key] = [
                    replace(each, caption=f"{each.caption} {where}") for each in _members(call.model.name, median)
                ]
    caption = "Lines are at the variables' medians. A band holds 90 % of the fires at each time."
    if any(isinstance(item.variables, Building) for item in outcome.analysed.values()):
        caption += " Of a building, lines show the first compartment, and the band all."
    curves = [Chart("Fire curves", "time_min", "gas_temperature_c", _longest_of_each(fires), caption=caption)]
    numbered = (each for own in members.values() for each in own)
    return [*curves[: len(fires)], *(replace(each, title=f"{at}. {each.title}") for at, each in enumerate(numbered, 1))]


def _longest_of_each(fires: dict[bytes, Series]) -> list[Series]:
    return list({each.label: each for each in sorted(fires.values(), key=lambda each: each.x[-1])}.values())


def _calls(outcome: Outcome) -> Iterator[tuple[str, Call]]:
    for name, item in outcome.analysed.items():
        with suppress(InputError):
            columns, setting = sampled_columns(item)
            owner = f"{name}, at {settings(setting)}" if setting else name
            for call in thermal_calls(item.model.describe() if item.model else [], columns, outcome.models):
                yield owner, call
    for name, model in () if outcome.analysed else outcome.models.items():
        domain = model.surrogate.domain
        columns = domain.scattered_rows(SAMPLES + 1, np.random.default_rng(0))
        for column in columns.keys() - {*domain.kinds, *domain.levels}:
            columns[column][0] = domain.ranges[column][1] if column in domain.along else np.mean(domain.ranges[column])
        with suppress(InputError):
            for call in thermal_calls(model.surrogate.source["model"], columns, outcome.models):
                yield f"{name}, in the middle of its domain", call


def _run(builtin: str, given: Columns, rows: int, **changes: Any) -> Columns:
    return find_builtin(builtin).evaluate(given | changes, rows).outputs


def _with_fire(columns: Columns) -> Columns:
    return {"fire": columns["rating_fire"], **columns} if "rating_fire" in columns else columns


def _first_fire(columns: Columns) -> Any:
    return fire_of_rows(columns["fire"][0], {name: values[:1] for name, values in columns.items()})[0]


def _fire_end_min(columns: Columns) -> float:
    fire = _first_fire(columns)
    if "time_min" in columns:
        return float(columns["time_min"][0])
    if isinstance(fire, NaturalFire):
        return min(1.5 * float(fire.burnout_min()[0]), MAX_TIME_MIN)
    return float(fire.times_min[-1] if isinstance(fire, TabulatedFire) else _RATED_MIN)


def _fire_name(choice: Any) -> str:
    return _FIRE_NAMES.get(choice, f"{choice} fire") if isinstance(choice, str) else "tabulated fire"


def _fire(call: Call, owner: str) -> Series:
    columns = _with_fire(call.columns)
    choice, times = columns["fire"][0], _fire_end_min(columns) * np.linspace(0, 1, _TIMES) ** 1.5
    rows = {name: np.repeat(values, _TIMES) for name, values in columns.items()}
    gas = _run("gas_temperature", rows, (SAMPLES + 1) * _TIMES, time_min=np.tile(times, SAMPLES + 1))
    curves = gas["gas_temperature_c"].reshape(-1, _TIMES)
    label = _fire_name(choice)
    label += f", used in {owner.partition(', at ')[0]}" if choice not in NOMINAL_FIRES else ""
    band = np.quantile(curves[1:], [0.05, 0.95], axis=0) if np.ptp(curves, axis=0).any() else (None, None)
    return Series(times, curves[0], label, "line", *band)


def _members(model: str, columns: Columns) -> list[Drawing]:
    columns = _with_fire(columns)
    if model.endswith("_steel_temperature"):
        return [_steel(model, columns)]
    if model == "time_equivalence" and (found := _run(model, columns, 1))["insulation_mm"][0] > 0:
        chart = _steel("protected_steel_temperature", columns | found)
        return [
            replace(chart, caption=f"Under the {found['insulation_mm'][0]:.3g} mm that just resist. {chart.caption}")
        ]
    if model.startswith("slab_"):
        return [_slab(model, columns)]
    if model == "section_temperature":
        return [replace(_section("Section", model, columns), marks=[(columns["x_mm"][0], columns["y_mm"][0])])]
    if model.startswith("concrete_column"):
        return [replace(_section("Column", model, columns), bars=column_bars(columns))]
    if model.startswith("concrete_portal"):
        return [
            replace(_section("Frame's column", model, columns, "column_"), bars=column_bars(columns, "column_")),
            replace(
                _section("Frame's beam", model, columns | {"top": columns["beam_top"]}, "beam_"),
                bars=beam_bars(columns),
            ),
        ]
    return []


def _shown_time(model: str, columns: Columns, thickness_mm: np.ndarray) -> float:
    if "time_min" in columns:
        return float(columns["time_min"][0])
    if "resistance_time_min" in (find_builtin(model).outputs or ()):
        return float(_run(model, columns, 1)["resistance_time_min"][0])
    return float(followed_min(_first_fire(columns), columns, thickness_mm)[0])


def _title(member: str, time_min: float, found: Columns) -> str:
    is_heating = np.allclose(found["temperature_c"], found["max_temperature_c"], atol=0.5)
    return f"{member} at {time_min:.4g} min" if is_heating else f"{member}: the highest until {time_min:.4g} min"


def _section(member: str, model: str, columns: Columns, prefix: str = "") -> Section:
    width, depth = size_mm(columns, prefix)
    time_min = _shown_time(model, columns, np.minimum(width, depth))
    x, y = (size[0] * (1 - np.cos(np.linspace(0, np.pi, _POINTS))) / 2 for size in (width, depth))
    given = {name: values[0] for name, values in (columns | {"width_mm": width, "depth_mm": depth}).items()}
    places = {"x_mm": np.tile(x, _POINTS), "y_mm": np.repeat(y, _POINTS)}
    found = _run("section_temperature", given, _POINTS**2, time_min=time_min, **places)
    field = found["max_temperature_c"].reshape(_POINTS, _POINTS)
    return Section(_title(member, time_min, found), x, y, field, caption="At the variables' medians.")


def _slab(model: str, columns: Columns) -> Section:
    thickness = columns["thickness_mm"]
    time_min, depths = _shown_time(model, columns, thickness), thickness[0] * np.linspace(0, 1, _POINTS) ** 2
    given = {name: values[0] for name, values in columns.items()}
    found = _run("slab_temperature", given, _POINTS, time_min=time_min, depth_mm=depths)
    axis_mm = given["depth_mm"] if "depth_mm" in given else given["cover_mm"] + given["bar_diameter_mm"] / 2
    x, field = np.array([0, 1.5 * thickness[0]]), np.repeat(found["max_temperature_c"][:, None], 2, axis=1)
    caption = "Heated from below, at the variables' medians. The cross marks the depth that this step reads."
    return Section(_title("Slab", time_min, found), x, depths, field, marks=[(x.mean(), axis_mm)], caption=caption)


def _steel(model: str, columns: Columns) -> Chart:
    times, given = np.linspace(0, _fire_end_min(columns), _TIMES), {name: values[0] for name, values in columns.items()}
    gas, steel = (_run(name, given, _TIMES, time_min=times) for name in ("gas_temperature", model))
    series = [
        Series(times, gas["gas_temperature_c"], "gas", "dashed", colour=1),
        Series(times, steel["temperature_c"], "steel", colour=0),
    ]
    caption = "At the variables' medians. The model has one temperature for the whole section."
    return Chart("Steel member", "time_min", "temperature_c", series, caption=caption)
