"""A distribution fitted to measurements by maximum likelihood."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ..doubts.record import Doubt
from ..errors import InputError
from ..settings import parse
from ..units import plain_unit, unit_of
from .distributions import POSITIVE, Frozen

FAMILIES = {
    "normal": stats.norm,
    "lognormal": stats.lognorm,
    "gumbel": stats.gumbel_r,
    "gamma": stats.gamma,
    "weibull": stats.weibull_min,
}
FEWEST_MEASUREMENTS = 5
# About the 1 % point of the Anderson-Darling statistic where two parameters are fitted, for all five (Stephens).
_POOR_STATISTIC = 1.1


class Fit(NamedTuple):
    """`statistic` is Anderson and Darling's A²."""

    family: str
    distribution: Frozen
    statistic: float

    @property
    def is_poor(self) -> bool:
        return not self.statistic < _POOR_STATISTIC


def fit(measurements: Sequence[float], family: str) -> Fit:
    """For `fitted`, the family of the highest likelihood. Each has two parameters, so that is the lowest AIC too."""
    values = np.sort(measurements)
    if len(values) < FEWEST_MEASUREMENTS or values[0] == values[-1]:
        raise InputError(f"a fit needs {FEWEST_MEASUREMENTS} measurements or more, and not all alike.", ("data",))
    if family in POSITIVE and values[0] <= 0:
        raise InputError(f"a {family} variable is above 0, but a measurement is {values[0]:g}.", ("data",))
    names = [family] if family in FAMILIES else [name for name in FAMILIES if values[0] > 0 or name not in POSITIVE]
    with np.errstate(all="ignore"):
        fits = {name: _fitted(name, values) for name in names}
        best = max(fits, key=lambda name: np.nan_to_num(fits[name].logpdf(values).sum(), nan=-np.inf))
        return Fit(best, fits[best], _anderson_darling(fits[best], _untied(values)))


def _fitted(name: str, values: np.ndarray) -> Frozen:
    scale = np.abs(values).max()  # SciPy's searches start near 1
    *shape, location, spread = FAMILIES[name].fit(values / scale, **({"floc": 0} if name in POSITIVE else {}))
    return FAMILIES[name](*shape, scale=spread * scale) if shape else FAMILIES[name](location * scale, spread * scale)


def _untied(ordered: np.ndarray) -> np.ndarray:
    """Equal values, spread over the step that they were rounded to."""
    distinct, counts = np.unique(ordered, return_counts=True)
    step = min(np.diff(distinct).min(), ordered.std())
    return ordered + step * np.concatenate([(np.arange(count) + 0.5) / count - 0.5 for count in counts])


def _anderson_darling(distribution: Frozen, ordered: np.ndarray) -> float:
    logs = distribution.logcdf(ordered) + distribution.logsf(ordered[::-1])
    return float(-len(ordered) - np.mean((2 * np.arange(len(ordered)) + 1) * logs))


def check_unit(name: str, stated: str) -> None:
    if stated and unit_of(name) and plain_unit(stated) != plain_unit(unit_of(name)):
        raise InputError(
            f"its measurements are in {stated}, not in {unit_of(name)}. Convert them.", ("variables", name)
        )


def read_measurements(given: str | Path | Mapping[str, Any]) -> tuple[list[float], str, list[Doubt]]:
    """From a file's name, or from `file`, `column` and a table's options; their unit, and the reader's notes."""
    from ..tables import TableOptions, read_table  # most studies have no use for the readers of tables

    keys = dict(given) if isinstance(given, Mapping) else {"file": given}
    if not isinstance(file := keys.pop("file", None), str | Path):
        raise InputError("give a list of numbers, or a table as in {file: tests.csv, column: fc_mpa}.")
    column = keys.pop("column", None)
    table = read_table(Path(file), parse(TableOptions, keys))
    if column is None and len(table.names) > 1:
        raise InputError(f"say which column to fit, as in {{file: {Path(file).name}, column: {table.names[-1]}}}.")
    values = table.numbers(
        column := table.column(str(table.names[0] if column is None else column)), allow_missing=True
    )
    empty = np.count_nonzero(np.isnan(values))
    notes = [
        Doubt(
            "table_note",
            f"{table.path.name}: {empty:,} cell(s) without a measurement were passed over.",
            table.path.name,
        )
    ] * bool(empty)
    return values[~np.isnan(values)].tolist(), table.unit(column), [*table.warnings(), *notes]
