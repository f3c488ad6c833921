"""Numbers in a user's table that do not look like results: placeholders, and values far outside all others."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from datagen.doubts.record import Doubt

_PLACEHOLDER = re.compile(r"-9+(\.9*)?|9{3,}(\.9*)?|-1|-?(1|9\.9+\d*|3\.4\d*|1\.79\d*)e\+([1-9]\d+)|-32768|32767|65535")
_FAR_SHARE, _FAR_RANGES, _FAR_LOG_RANGES = 0.05, 2.0, 0.5
_MANY_VALUES, _NAMED_ROWS = 10, 5


def odd_values(frame: pd.DataFrame, row_name: Callable[[int], str], cure: str = "empty the cell") -> list[Doubt]:
    """Warnings of placeholders, and of rows far outside all others. The index has the numbers for `row_name`."""
    warnings = []
    for name, column in frame.select_dtypes("number").items():
        values = column.to_numpy()
        is_placeholder = _placeholders(values)
        is_far = np.zeros(len(values), bool)
        is_far[~is_placeholder] = _far_out(values[~is_placeholder]) if not is_placeholder.all() else False
        for odd, words in ((is_placeholder, "looks like a placeholder"), (is_far, "lies far outside all other values")):
            if odd.any():
                others = values[~is_placeholder & ~is_far]
                warnings.append(
                    Doubt(
                        "odd_rows",
                        f"In the column {name!r}, {values[odd][0]:g} {words} ({others.min():g} to {others.max():g}), "
                        f"and was taken as a run: {listed_rows(column.index[odd], row_name)}. If it is none, {cure}.",
                        name,
                    )
                )
    return warnings


def listed_rows(rows: Sequence[int], row_name: Callable[[int], str]) -> str:
    more = len(rows) - _NAMED_ROWS
    return ", ".join(map(row_name, rows[:_NAMED_ROWS])) + f" and {more:,} more" * (more > 0)


def _placeholders(values: np.ndarray) -> np.ndarray:
    """A code such as -999 at an end of the values, and set off from the rest by its sign or by a wide gap."""
    distinct = np.unique(values)
    codes = [value for value in (*distinct[:2], *distinct[-2:]) if _PLACEHOLDER.fullmatch(f"{value:.12g}")]
    rest = np.setdiff1d(distinct, codes)
    if len(rest) < 2:
        return np.zeros(len(values), bool)
    gaps = {code: max(rest[0] - code, code - rest[-1]) for code in codes}
    is_positive = rest[0] >= 0 and len(rest) > _MANY_VALUES
    least = {code: np.ptp(rest) / (1 if abs(code) < 99 else 4) for code in codes}
    return np.isin(
        values,
        [
            code
            for code in codes
            if gaps[code] > least[code] or (is_positive and code < 0 < gaps[code] - np.diff(rest).max())
        ],
    )


def _far_out(values: np.ndarray) -> np.ndarray:
    """A few rows beyond a gap of twice the others' range; in their logarithm too, or any long tail would count."""
    is_far, most = np.zeros(len(values), bool), max(int(_FAR_SHARE * len(values)), 2)
    for signed in (values, -values):
        ordered = np.sort(signed)
        for count in range(min(most, len(values) - 3), 0, -1):
            low, top, beyond = ordered[0], ordered[-count - 1], ordered[-count]
            is_tail = low > 0 and np.log(beyond / top) < _FAR_LOG_RANGES * np.log(top / low)
            if top > low and beyond - top > _FAR_RANGES * (top - low) and not is_tail:
                is_far |= signed >= beyond
                break
    return is_far
