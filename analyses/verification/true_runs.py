"""The budget of true runs, and the record of those that show the surrogate's error."""

from typing import NamedTuple, Self

import numpy as np

from datagen.errors import ModelError

from ..collapses import COLLAPSED
from ..rare_events.limit_state import BudgetSpent, LimitState

NOT_SAMPLED = -1.0  # the `scale` of a run that was placed to look for a region
_PLATEAU_RUNS = 3
_WIDENED_BATCH = 16  # a refusal costs the whole batch


class Runs(NamedTuple):
    """Arrays over the runs. `scale` is the spread that a widened run was drawn with, and 0 for one near failure."""

    points: np.ndarray
    settings: np.ndarray
    surrogate: np.ndarray
    truth: np.ndarray
    scale: np.ndarray

    def at(self, chosen: np.ndarray) -> Self:
        return type(self)(*(part[chosen] for part in self))

    @property
    def on_plateau(self) -> np.ndarray:
        """The runs that share the highest safe margin or the lowest failing one, as a capped output makes them."""
        ends = (self.truth == self.truth.max(initial=0), self.truth == self.truth.min(initial=0))
        shared = [each for each in ends if np.count_nonzero(each) >= _PLATEAU_RUNS]
        return np.any([np.zeros(len(self.truth), bool), *shared], axis=0) & (self.truth != 0)

    def truth_beside(self, margins: np.ndarray) -> np.ndarray:
        """A plateau says nothing of how far the limit state is, so a margin beyond it is as true.

        Where some runs collapsed, the margin of one that stood is only a bound too, as it may have been about to.
        """
        if (fell := self.truth == COLLAPSED).any():
            bounded = np.sign(self.truth) * np.minimum(np.abs(self.truth), np.abs(margins))
            return np.where(fell & (margins < 0), margins, bounded)
        return np.where(self.on_plateau & ((margins - self.truth) * self.truth > 0), margins, self.truth)

    def joined(self, other: Self) -> Self:
        return type(self)(*map(np.concatenate, zip(self, other, strict=True)))


class TrueRuns:
    """Runs the true model and its surrogate side by side, at most `budget` times beyond the runs `known`."""

    def __init__(self, surrogate: LimitState, truth: LimitState, budget: int, known: Runs | None = None) -> None:
        self.surrogate, self.truth, self.left = surrogate, truth, budget
        self.runs = known or Runs(
            np.empty((0, truth.dimensions)), np.empty(0, int), np.empty(0), np.empty(0), np.empty(0)
        )

    def add(self, points: np.ndarray, settings: np.ndarray, scale: np.ndarray | None = None) -> Runs:
        """Widened runs, which have a `scale`, lie far beyond likely values, so their flags are not counted."""
        if not len(points):
            return self.runs.at(np.empty(0, int))
        seeming = self.surrogate.pairs(points, settings, searching=True)
        true = self.probe(points, settings, searching=scale is not None)
        added = Runs(points, settings, seeming, true, np.zeros(len(points)) if scale is None else scale)
        self.runs = self.runs.joined(added)
        return added

    def add_widened(self, points: np.ndarray, settings: np.ndarray, scale: np.ndarray) -> None:
        """Those that a model refuses are left out, and what could have been missed is then larger."""
        for start in range(0, len(points), _WIDENED_BATCH):
            batch = np.arange(start, min(start + _WIDENED_BATCH, len(points)))
            while len(batch):
                left = self.left
                try:
                    self.add(points[batch], settings[batch], scale[batch])
                    break
                except ModelError as error:
                    if error.row is None or self.left < left:
                        break
                    batch = np.delete(batch, error.row)  # the surrogate's own steps refused it, at no cost

    def probe(self, points: np.ndarray, settings: np.ndarray, searching: bool = True) -> np.ndarray:
        if len(points) > self.left:
            raise BudgetSpent
        before = self.truth.response.runs
        try:
            return self.truth.pairs(points, settings, searching=searching)
        finally:
            self.left = max(self.left - (self.truth.response.runs - before), 0)


class BatchedRuns(TrueRuns):
    """For a true model that needs batches. What is left of the budget never depends on the results of a call."""

    def add_widened(self, points: np.ndarray, settings: np.ndarray, scale: np.ndarray) -> None:
        seeming = _around_refusals(self.surrogate, points, settings)
        rows = np.flatnonzero(~np.isnan(seeming))
        true = self.attempt(points[rows], settings[rows])
        added = Runs(points[rows], settings[rows], seeming[rows], true, scale[rows])
        self.runs = self.runs.joined(added.at(~np.isnan(true)))

    def attempt(self, points: np.ndarray, settings: np.ndarray) -> np.ndarray:
        """True margins that only guide the search, with NaN for each row that is refused or fails."""
        self.left, before = self.left - len(points), self.truth.response.runs
        try:
            return _around_refusals(self.truth, points, settings)
        finally:
            self.truth.response.runs = before + len(points)  # to look a row up again is no further run


def _around_refusals(limit: LimitState, points: np.ndarray, settings: np.ndarray) -> np.ndarray:
    margins, rows = np.full(len(points), np.nan), np.arange(len(points))
    while len(rows):
        try:
            margins[rows] = limit.pairs(points[rows], settings[rows], searching=True)
            break
        except ModelError as error:
            if error.row is None:
                raise
            rows = np.delete(rows, error.row)
    return margins
