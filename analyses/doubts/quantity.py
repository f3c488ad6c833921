"""One of the numbers that warnings and requirements are about."""

from typing import NamedTuple

import numpy as np

from datagen.doubts.weight import At

from ..estimate import Estimate


class Quantity(NamedTuple):
    """A Pf, a quantile or the rest of an analysis's numbers, whether among its answers or only in its tables.

    Flagged rows could move it by `leverage` times their share of all rows, but by no more than `most_reach`.
    `tail` is the share of all rows that decide it, where neither its `at` nor its estimate says that.
    `worst_case` is its interval if every flagged row lies on the wrong side, where that is known.
    """

    at: At
    estimate: Estimate = Estimate(None)
    verified: bool = False
    leverage: float = 10.0  # a mean or a variance feels a few rows that are far off
    most_reach: float = np.inf
    tail: float | None = None
    worst_case: Estimate | None = None
