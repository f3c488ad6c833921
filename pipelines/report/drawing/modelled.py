"""Pictures of what a study modelled, as its models draw themselves: their fires in one chart, and then the others."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from datagen.builtin.fires.pictures import FireChart
from datagen.drawings import Chart, Drawing, Series
from datagen.errors import InputError
from datagen.variables.building import Building
from datagen.wording import settings

from ...stages.findings import Outcome
from .model_calls import SAMPLES, Call, model_calls, recorded_calls, sampled_columns

_MOST_FIRES, _MOST_MEMBERS = 6, 4


def modelled(outcome: Outcome) -> list[Drawing]:
    """A picture that cannot be made is left out, as no answer rests on it."""
    fires: dict[bytes, Series] = {}
    members: dict[tuple[Any, ...], list[Drawing]] = {}
    seen = set()
    for name, where, call in _calls(outcome):
        has_room = sum(map(len, members.values())) < _MOST_MEMBERS
        if _key(call, SAMPLES + 1) in seen or not (has_room or len(fires) < _MOST_FIRES):
            continue
        seen.add(_key(call, SAMPLES + 1))
        with suppress(InputError):
            drawings = call.model.drawings(call.columns)
            of_fire = [each for each in drawings if isinstance(each, FireChart)]
            for chart in of_fire[: _MOST_FIRES - len(fires)]:
                (series,) = chart.series
                label = series.label if chart.is_nominal else f"{series.label}, used in {name}"
                fires.setdefault(np.array([series.x, series.y]).tobytes(), replace(series, label=label))
            whose = f"With the {of_fire[0].series[0].label} of {where}." if of_fire else f"As in {where}."
            others = (each for each in drawings if has_room and not isinstance(each, FireChart))
            members.setdefault(
                _key(call, 1), [replace(each, caption=f"{each.caption} {whose}".strip()) for each in others]
            )
    caption = "Lines are at the variables' medians. A band holds 90 % of the fires at each time."
    if buildings := [item.variables for item in outcome.analysed.values() if isinstance(item.variables, Building)]:
        caption += f" Of a building, lines show {next(iter(buildings[0].compartments))}, and the band all compartments."
    curves = [Chart("Fire curves", "time_min", "gas_temperature_c", _longest_of_each(fires), caption=caption)]
    numbered = (each for own in members.values() for each in own)
    return [*curves[: len(fires)], *(replace(each, title=f"{at}. {each.title}") for at, each in enumerate(numbered, 1))]


def _key(call: Call, rows: int) -> tuple[Any, ...]:
    """Equal for calls of one model whose first `rows` are the same."""
    return call.model.name, *((name, *map(str, values[:rows])) for name, values in call.columns.items())


def _longest_of_each(fires: dict[bytes, Series]) -> list[Series]:
    return list({each.label: each for each in sorted(fires.values(), key=lambda each: each.x[-1])}.values())


def _calls(outcome: Outcome) -> Iterator[tuple[str, str, Call]]:
    """Each with the name of its analysis or surrogate, and that with the setting that it is drawn at."""
    for name, item in outcome.analysed.items():
        with suppress(InputError):
            columns, setting = sampled_columns(item)
            where = f"{name}, at {settings(setting)}" if setting else name
            for call in model_calls(item.model, columns, outcome.models) if item.model else ():
                yield name, where, call
    for name, model in () if outcome.analysed else outcome.models.items():
        domain, where = model.surrogate.domain, f"{name}, in the middle of its domain"
        columns = domain.scattered_rows(SAMPLES + 1, np.random.default_rng(0))
        for column in columns.keys() - {*domain.kinds, *domain.levels}:
            columns[column][0] = domain.ranges[column][1] if column in domain.along else np.mean(domain.ranges[column])
        with suppress(InputError):
            for call in recorded_calls(model, columns, outcome.models):
                yield where, where, call
