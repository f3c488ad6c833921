"""The rows of a user's table: the role of each, and those that do not look like runs."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from datagen.doubts.record import Doubt
from datagen.tables import Table
from surrogates.prediction_intervals import FEWEST_ROWS

FEWEST_TABLE_ROWS = 14
_FEWEST_FOR_INTERVALS = 100
_FEWEST_FOR_VALIDATION = 400  # a smaller table is cross-validated
_SHARES = {"test": 0.15, "calibration": 0.08, "validation": 0.1}
_PLACEHOLDER = re.compile(r"-9+(\.9*)?|9{3,}(\.9*)?|-1|-?(1|9\.9+\d*|3\.4\d*|1\.79\d*)e\+([1-9]\d+)|-32768|32767|65535")
_FAR_SHARE, _FAR_RANGES, _FAR_LOG_RANGES = 0.05, 2.0, 0.5
_MANY_VALUES, _NAMED_ROWS = 10, 5


def by_role(frame: pd.DataFrame, of_runs: Sequence[str], kinds: Sequence[str], seed: int) -> dict[str, pd.DataFrame]:
    """The rows that agree in the columns `of_runs` are one run, and stay together."""
    rank = _ranks(frame, of_runs, kinds, seed)
    count, shuffled = rank.max() + 1, frame.set_axis(rank).sort_index(kind="stable")
    sizes = {role: round(share * count) for role, share in _SHARES.items()}
    sizes["calibration"] = max(sizes["calibration"], FEWEST_ROWS) if count >= _FEWEST_FOR_INTERVALS else 0
    sizes["validation"] = sizes["validation"] if count >= _FEWEST_FOR_VALIDATION else 0
    ends = np.cumsum([0, *sizes.values()])
    parts = {"training": shuffled.loc[ends[-1] :]}
    parts |= {
        role: shuffled.loc[end - size : end - 1]
        for (role, size), end in zip(sizes.items(), ends[1:], strict=True)
        if size
    }
    return parts


def _ranks(frame: pd.DataFrame, of_runs: Sequence[str], kinds: Sequence[str], seed: int) -> np.ndarray:
    """The runs in the order of a hash of their inputs, so that most keep their role as the table grows.

    The last run of each kind goes to the end, among the training runs.
    """
    points = frame[sorted(set(of_runs) - set(kinds))].to_numpy() + 0.0
    names = map("\n".join, frame[sorted(kinds)].to_numpy().tolist())
    hashes = [
        hashlib.sha256(f"{seed}:{text}".encode() + point.tobytes()).digest()[:8]
        for point, text in zip(points, names, strict=True)
    ]
    rank = np.unique(np.frombuffer(b"".join(hashes), ">u8"), return_inverse=True)[1]
    last = [each for name in kinds for each in pd.Series(rank).groupby(frame[name].to_numpy()).max()]
    return np.unique(np.where(np.isin(rank, last), rank + rank.max() + 1, rank), return_inverse=True)[1]


def odd_values(frame: pd.DataFrame, row_name: Callable[[int], str]) -> list[Doubt]:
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
                        f"and was taken as a run: {_listed(column.index[odd], row_name)}. If it is none, empty the "
                        "cell.",
                        name,
                    )
                )
    return warnings


def _listed(rows: Sequence[int], row_name: Callable[[int], str]) -> str:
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


def odd_labels(table: Table, rows: pd.Index, unread: Sequence[str]) -> list[Doubt]:
    """Among numbered cases, a row with a mere word is likely a subtotal or a heading."""
    warnings = []
    for name in unread:
        labels = table.text(name)[rows]
        counts, is_numbered = Counter(labels), np.array([bool(re.search(r"\d", label)) for label in labels])
        is_odd = ~is_numbered & (labels != "")
        if is_odd.any() and is_numbered.mean() >= 0.7 and len(counts) > len(labels) / 2:
            warnings.append(
                Doubt(
                    "odd_rows",
                    f"In the column {name!r}, {labels[is_odd][0]!r} is unlike the numbered cases, and was taken as a "
                    f"run: {_listed(rows[is_odd], table.row_name)}. If it is a summary, remove the row.",
                    name,
                )
            )
    return warnings
