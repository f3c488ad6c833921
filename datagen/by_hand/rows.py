"""How a row is known again in a user's table: by its id, and by inputs that are at most rounded."""

from collections.abc import Mapping

import numpy as np

from ..fingerprint import hash_data

ROW_ID = "row_id"
KEEP_ROWS_WHOLE = "Sort whole rows only, and run each with its own inputs."
_ROUNDING = 0.01  # of a column's spread: what a user may have rounded it by
_MOST_DIGITS = 13


def row_ids(columns: Mapping[str, np.ndarray]) -> list[str]:
    """Each follows from its row's values, so results for another design or seed can never be taken for these."""
    rows = zip(*(columns[name] for name in sorted(columns)), strict=True)
    return ["r" + hash_data([cell if isinstance(cell, str) else f"{cell:.9g}" for cell in row])[:11] for row in rows]


def spread_of(exact: np.ndarray, column: np.ndarray) -> float:
    """The table's whole `column` counts too, as a few check runs span less than the design that was rounded."""
    return float(max(np.ptp(exact), np.subtract(*np.quantile(column, [0.95, 0.05]))))


def is_beyond_rounding(written: np.ndarray, exact: np.ndarray, spread: float) -> np.ndarray:
    return np.abs(written - exact) > _ROUNDING * spread + 1e-6 * np.abs(written)


def last_place(written: np.ndarray) -> np.ndarray:
    """The worth of each number's last digit that is not 0: 0.01 for 3.14, and 100 for 2500. It is infinite for 0."""
    digits = [f"{each:.{_MOST_DIGITS - 1}e}".lstrip("-").split("e") for each in written]
    places = [int(power) - len(figures.rstrip("0")) + 2 for figures, power in digits]
    return np.where(written == 0, np.inf, 10.0 ** np.array(places, float))
