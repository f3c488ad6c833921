"""A fire's curve as a drawing."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...drawings import Chart, Series
from ...models.protocol import Columns, Model
from ...physics.fires import MAX_TIME_MIN, NOMINAL_FIRES, Fire, NaturalFire, TabulatedFire

TIMES = 121
_RATED_MIN = 120
_NAMES = {
    "iso834": "ISO 834 fire",
    "astm_e119": "ASTM E119 fire",
    "din": "DIN fire",
    "auto": "parametric or travelling fire",
    "auto_din": "DIN or travelling fire",
}


@dataclass(frozen=True)
class FireChart(Chart):
    """Of one curve. A report draws all of them in one chart, and a nominal curve only once."""

    is_nominal: bool = False


def shown_until_min(fire: Fire, columns: Columns) -> float:
    """For the first row, whose fire this is."""
    if "time_min" in columns:
        return float(columns["time_min"][0])
    if isinstance(fire, NaturalFire):
        return min(1.5 * float(fire.burnout_min()[0]), MAX_TIME_MIN)
    return float(fire.times_min[-1] if isinstance(fire, TabulatedFire) else _RATED_MIN)


def fire_chart(gas: Model, columns: Columns, end_min: float) -> FireChart:
    """The first row's curve by the model `gas`, in a band that holds 90 % of the other rows' curves."""
    choice, count, times = columns["fire"][0], len(columns["fire"]), end_min * np.linspace(0, 1, TIMES) ** 1.5
    rows = {name: np.repeat(values, TIMES) for name, values in columns.items()} | {"time_min": np.tile(times, count)}
    curves = gas.evaluate(rows, count * TIMES).outputs["gas_temperature_c"].reshape(count, TIMES)
    band = np.quantile(curves[1:], [0.05, 0.95], axis=0) if np.ptp(curves, axis=0).any() else (None, None)
    series = Series(times, curves[0], _name(choice), "line", *band)
    return FireChart("Fire curve", "time_min", "gas_temperature_c", [series], is_nominal=choice in NOMINAL_FIRES)


def _name(choice: Any) -> str:
    return _NAMES.get(choice, f"{choice} fire") if isinstance(choice, str) else "tabulated fire"
