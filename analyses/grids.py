"""Grids of constants, as a study file spells them."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator, PlainValidator

from datagen.errors import InputError, unknown, within
from datagen.models.formula import check_column_name
from datagen.models.protocol import Columns
from datagen.variables.joint import Variables

MAX_CURVE_SETTINGS = 2000
MAX_GRID_SETTINGS = 1_000_000
_RANGE_KEYS = ("from", "to", "step")
_RESULT_COLUMNS = ("method", "cov", "outside_share", "investment", "failure_cost", "expected_loss", "on_bound")
_RESULT_PREFIXES = (
    "lifetime_cost",
    "uncorrected_",
    "flagged_probability",
    "flagged_safe",
    "flagged_failing",
    "missed_region_pf",
    "missed_jump_share",
    "misjudged_runs",
    "rival_unverified",
)
ESTIMATE_COLUMNS = ("pf", "pf_low", "pf_high", "beta", "beta_low", "beta_high")


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not math.isfinite(value):
        raise InputError(f"expected a list of numbers or {{from, to, step}}, found {value!r}.")
    return float(value)


def _axis(given: Any) -> list[float]:
    if isinstance(given, Mapping):
        for key in given:
            if key not in _RANGE_KEYS:
                raise InputError(unknown("key", key, _RANGE_KEYS), (key,))
        if len(given) < len(_RANGE_KEYS):
            raise InputError("a range needs all of `from`, `to` and `step`.")
        first, last, step = (_number(given[key]) for key in _RANGE_KEYS)
        if step <= 0 or last < first:
            raise InputError("a range needs a positive `step`, and `to` no less than `from`.")
        steps = min((last - first) / step + 1e-9, MAX_CURVE_SETTINGS)
        decimals = 9 - math.floor(math.log10(step))  # so that 0.1 + 0.2 is listed as 0.3
        given = [round(first + index * step, decimals) for index in range(int(steps) + 1)]
    values = [_number(value) for value in (given if isinstance(given, list | tuple | np.ndarray) else [given])]
    if not 1 <= len(values) <= MAX_CURVE_SETTINGS:
        raise InputError(f"give 1 to {MAX_CURVE_SETTINGS:,} values.")
    if len(set(values)) < len(values):
        raise InputError("list each value once.")
    return values


def _usable(axes: dict[str, list[float]]) -> dict[str, list[float]]:
    for name in axes:
        with within(name):
            check_column_name(name)
            if name in (*_RESULT_COLUMNS, *ESTIMATE_COLUMNS, "verified") or name.startswith(_RESULT_PREFIXES):
                raise InputError(f"{name!r} names a column of the results. Choose another name.")
    if size(axes) > MAX_GRID_SETTINGS:
        raise InputError(f"the grid has {size(axes):,} settings, and may have {MAX_GRID_SETTINGS:,}.")
    return axes


_Axis = list[float] | float | dict[Literal["from", "to", "step"], float]
Axis = Annotated[list[float], PlainValidator(_axis, json_schema_input_type=_Axis)]
Grid = Annotated[dict[str, Axis], AfterValidator(_usable)]


def refuse_random(names: Sequence[str], variables: Variables) -> None:
    if both := variables.random.keys() & names:
        name = min(both)
        raise InputError(
            f"{name} is a random variable, so this analysis cannot also set it. To vary its mean, set a "
            f"constant such as nominal_{name}, and multiply it by a random ratio in a formula."
        )


def size(axes: Mapping[str, Sequence[Any]]) -> int:
    return math.prod(map(len, axes.values()))


def product(axes: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
    """A row for each combination, with the last name varying fastest. No names give one empty row."""
    return pd.DataFrame(list(itertools.product(*axes.values())), columns=list(axes))


def longest(axes: Mapping[str, Sequence[Any]]) -> str:
    """The name with the most values; the last of several."""
    return max(reversed(list(axes)), key=lambda name: len(axes[name]))


def groups(table: pd.DataFrame, names: Sequence[str]) -> list[pd.DataFrame]:
    """The rows that agree in `names`, in order of appearance."""
    return [group for _, group in table.groupby(list(names), sort=False)] if names else [table]


def columns_of(table: pd.DataFrame) -> Columns:
    return {str(name): column.to_numpy() for name, column in table.items()}


def with_setting(columns: Columns, setting: Mapping[str, Any]) -> Columns:
    """The columns, and one for each constant of a setting."""
    rows = len(next(iter(columns.values())))
    return columns | {name: np.full(rows, value) for name, value in setting.items()}


def label(row: Any, names: Sequence[str]) -> str:
    return ", ".join(f"{name} = {_shown(row[name])}" for name in names)


def _shown(value: float | str) -> str:
    """A formula that is a plain number is written as other numbers are."""
    try:
        return f"{float(value):g}"
    except ValueError:
        return str(value)


def middle(grid: Mapping[str, Sequence[float]]) -> dict[str, float]:
    """The middle value of each axis."""
    return {name: sorted(own)[len(own) // 2] for name, own in grid.items()}
