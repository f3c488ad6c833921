"""Whether a row's numbers are all one statistic of the columns above it."""

import re
import warnings
from typing import Literal

import numpy as np

Match = Literal["sum", "computed", "among the values", None]

_PERCENTILES = (1, 2.5, 5, 10, 25, 50, 75, 90, 95, 97.5, 99)
_TELLING_DIGITS = 4  # in all its cells together: fewer could agree by chance


def statistic_of(cells: list[str], row: np.ndarray, above: np.ndarray) -> Match:
    """For a `row` of shape (columns,) and rows `above` it, with NaN for other cells, to the digits of its `cells`.

    A least, a highest or a middle value is "among the values": a row of data may well repeat those.
    """
    places = np.flatnonzero(~np.isnan(row) & (np.count_nonzero(~np.isnan(above), axis=0) > 1))
    if not len(places):
        return None
    row, above = row[places], above[:, places]
    digits, steps = np.transpose([_precision(cells[place]) for place in places])
    slack = np.minimum(0.51 * steps, 0.1 * np.abs(row)) + 1e-9 * np.abs(row)
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        total, computed, ordered = _statistics(above)
        is_sum, is_computed, is_ordered = (
            (np.abs(each - row) <= slack).all(axis=1).any() for each in (total, computed, ordered)
        )
    if is_ordered:
        return "among the values"
    if is_sum and np.count_nonzero(row) > 1:
        return "sum"
    if is_sum or is_computed:
        return "computed" if digits.sum() >= _TELLING_DIGITS else "among the values"
    return None


def _precision(cell: str) -> tuple[int, float]:
    """Its significant digits, and the size of the last."""
    mantissa, _, exponent = cell.rstrip("% ").lower().replace("d", "e").replace("−", "-").partition("e")
    decimals = len(re.sub(r"^.*[.,]|^.*$", "", mantissa, count=1))
    return len(re.sub(r"\D", "", mantissa).lstrip("0")), 10.0 ** np.clip(float(exponent or 0) - decimals, -300, 300)


def _statistics(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each of shape (statistics, columns)."""
    count, mean = np.count_nonzero(~np.isnan(values), axis=0), np.nanmean(values, axis=0)
    lowest, highest = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
    computed = [mean, count, highest - lowest, np.exp(np.nanmean(np.log(values), axis=0))]
    for sd in (np.nanstd(values, axis=0, ddof=ddof) for ddof in (0, 1)):
        computed += [sd, sd**2, sd / mean, 100 * sd / mean, sd / np.sqrt(count)]
    ordered = [lowest, highest, *np.nanpercentile(values, _PERCENTILES, axis=0)]
    return np.nansum(values, axis=0)[None], np.array(computed), np.array(ordered)
