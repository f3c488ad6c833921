"""Heated members as drawings. Each is of one row, and is computed by the thermal model that it is given."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..drawings import Chart, Drawing, Section, Series
from ..errors import InputError
from ..models.protocol import Columns, Model
from .fires.curves import GAS_TEMPERATURE, draw_fire, first_fire, with_fire
from .fires.pictures import TIMES, shown_until_min

_POINTS = 41


def fire_and_member(draw_member: Callable[[Columns], Sequence[Drawing]], columns: Columns) -> list[Drawing]:
    """The fire of all rows, and the member of the first, unless the model refuses that row."""
    drawings = draw_fire(columns)
    with suppress(InputError):
        drawings += draw_member({name: values[:1] for name, values in with_fire(columns).items()})
    return drawings


def steel_chart(heating: Model, row: Columns) -> Chart:
    times = np.linspace(0, shown_until_min(first_fire(row), row), TIMES)
    gas, steel = (_outputs(model, row, time_min=times) for model in (GAS_TEMPERATURE, heating))
    series = [
        Series(times, gas["gas_temperature_c"], "gas", "dashed", colour=1),
        Series(times, steel["temperature_c"], "steel", colour=0),
    ]
    caption = "At the variables' medians. The model has one temperature for the whole section."
    return Chart("Steel member", "time_min", "temperature_c", series, caption=caption)


def slab_section(heating: Model, row: Columns, time_min: float, marked_mm: float) -> Section:
    thickness_mm = row["thickness_mm"][0]
    x, depths = np.array([0, 1.5 * thickness_mm]), thickness_mm * np.linspace(0, 1, _POINTS) ** 2
    found = _outputs(heating, row, time_min=time_min, depth_mm=depths)
    field = np.repeat(found["max_temperature_c"][:, None], 2, axis=1)
    caption = "Heated from below, at the variables' medians. The cross marks the depth that this step reads."
    return Section(_title("Slab", time_min, found), x, depths, field, marks=[(x.mean(), marked_mm)], caption=caption)


def rectangular_section(
    heating: Model, row: Columns, time_min: float, member: str, size_mm: tuple[np.ndarray, np.ndarray]
) -> Section:
    width_mm, depth_mm = (float(side[0]) for side in size_mm)
    x, y = (side * (1 - np.cos(np.linspace(0, np.pi, _POINTS))) / 2 for side in (width_mm, depth_mm))
    places = {"x_mm": np.tile(x, _POINTS), "y_mm": np.repeat(y, _POINTS)}
    found = _outputs(heating, row, time_min=time_min, width_mm=width_mm, depth_mm=depth_mm, **places)
    field = found["max_temperature_c"].reshape(_POINTS, _POINTS)
    return Section(_title(member, time_min, found), x, y, field, caption="At the variables' medians.")


def failure_min(model: Model, row: Columns) -> float:
    """The time at which to show a member whose model gives `resistance_time_min`."""
    return float(model.evaluate(row, 1).outputs["resistance_time_min"][0])


def _outputs(model: Model, row: Columns, **changes: Any) -> Columns:
    rows = max(map(np.size, changes.values()))
    return model.evaluate({name: values[0] for name, values in row.items()} | changes, rows).outputs


def _title(member: str, time_min: float, found: Columns) -> str:
    is_heating = np.allclose(found["temperature_c"], found["max_temperature_c"], atol=0.5)
    return f"{member} at {time_min:.4g} min" if is_heating else f"{member}: the highest until {time_min:.4g} min"
