"""The rows of a user's table: the role of each, and those that do not look like runs."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from datagen.doubts.record import Doubt
from datagen.tables import Table
from surrogates.prediction_intervals import FEWEST_ROWS

from ..odd_values import listed_rows

FEWEST_TABLE_ROWS = 14
_FEWEST_FOR_INTERVALS = 100
_FEWEST_FOR_VALIDATION = 400  # a smaller table is cross-validated
_SHARES = {"test": 0.15, "calibration": 0.08, "validation": 0.1}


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
                    f"run: {listed_rows(rows[is_odd], table.row_name)}. If it is a summary, remove the row.",
                    name,
                )
            )
    return warnings
