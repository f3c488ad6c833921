"""The pilot for a true model that is run in a few batches. Within a batch, no run depends on another's result."""

import functools
from collections.abc import Callable

import numpy as np

from datagen.by_hand.batches import together

from ..rare_events.failure_regions import spread_out
from ..rare_events.regions import Regions
from .batch_trace import Trace
from .pilot import Pilot
from .true_runs import BatchedRuns, Runs

_NEAR_SHARE, _MOST_NEAR_RUNS, _LEARNING_SHARE = 0.2, 600, 0.1
_WIDENED_SHARE, _FEWEST_WIDENED_RUNS, _LARGEST_WIDENED_SHARE = 0.15, 40, 0.3
_WANTED_HITS, _HIT_RATES = 7, (0.04, 0.15)
_OUTLIER_SHARE, _MOST_OUTLIER_RUNS, _OTHER_STATES_SHARE = 0.02, 6, 0.04
_NEW_TRACES, _SETTLED_FACTOR = 3, 2
_KEPT_SHARE = 0.25  # of the budget, for the last batch


class BatchPilot(Pilot):
    """Each batch has runs near failure, widened runs, and the next step of following up each unexplained failure.

    The widened runs come early, so that a failure among them leaves batches to follow it up. One whose region is not
    confirmed by the end stays unexplained, which widens the interval and is warned of.
    """

    true: BatchedRuns
    can_test_jumps = False
    _is_settled = True
    _traces: tuple[Trace, ...] = ()

    def run_in(self, batches: int) -> None:
        budget = self.true.left
        self._kept = int(_KEPT_SHARE * budget)
        near = min(int(_NEAR_SHARE * budget), _MOST_NEAR_RUNS) // batches
        widened = int(max(_WIDENED_SHARE * budget, min(_FEWEST_WIDENED_RUNS, _LARGEST_WIDENED_SHARE * budget)))
        hit_rate = float(np.clip(_WANTED_HITS / widened, *_HIT_RATES))
        exploring = max(batches - 1, min(batches, 2))
        for done in range(batches):
            # A surrogate that has to be learnt anew needs more runs than one that has only to be corrected.
            more = int(_LEARNING_SHARE * budget) * self.error.is_network
            self._batch(near + more, widened // exploring * (done < exploring), hit_rate, budget * bool(done))
            before = self.rough.pf
            self._refit(is_last=done >= batches - 2)
            lower, higher = sorted(each[self.chosen].sum() for each in (before, self.rough.pf))
            self._is_settled = higher <= _SETTLED_FACTOR * lower
            self._take_traces()

    def _batch(self, near: int, widened: int, hit_rate: float, budget: int) -> None:
        """The first has no `budget` for following up."""
        self._start_traces()
        outliers, states = int(min(_OUTLIER_SHARE * budget, _MOST_OUTLIER_RUNS)) // 2, int(_OTHER_STATES_SHARE * budget)
        parts: list[Callable[[], object]] = [
            lambda: self._run_widened(widened, hit_rate),
            *(functools.partial(self._advance, each) for each in self._traces if each.is_open),
            lambda: self._run_near(self._affordable(near)),
            lambda: self._run_beyond_outliers(self._affordable(outliers)) if outliers else None,
            lambda: self._run_in_other_states(self._affordable(states)),
        ]
        together(parts)

    def _start_traces(self) -> None:
        pending, runs = self.unexplained(), self.true.runs
        if not len(pending):
            return
        for seed in spread_out(runs.points[pending], self.traced, _NEW_TRACES)[0]:
            row = int(pending[np.argmax((runs.points[pending] == seed).all(axis=1))])
            if all(each.row != row for each in self._traces):
                self._traces += (Trace(self.space, seed, int(runs.settings[row]), row),)

    def _advance(self, trace: Trace) -> None:
        points = trace.next_points()
        if len(points) <= self._affordable(self._tracing_left):
            self._tracing_left -= len(points)
            trace.tell(self.true.attempt(points, np.full(len(points), trace.setting)))

    def _take_traces(self) -> None:
        self.traced = Regions.none(self.space)
        for trace in self._traces:
            if not self._known_at(trace).cover(trace.region)[0]:
                self.traced = (self.traced + trace.region).merged()
        self._explained = {each.row for each in self._traces if each.is_confirmed}

    def _known_at(self, trace: Trace) -> Regions:
        return self.proposal.regions.get(trace.setting, self._known_regions)

    def looked_elsewhere(self) -> tuple[Runs, int]:
        """A failure whose trace is not confirmed counts as unexplained, unless another region holds it.

        So does a correction that the last batch has moved by much, as no run has tried it where it now puts failure.
        """
        runs, unexplained = super().looked_elsewhere()
        confirmed = sum((each.region for each in self._traces if each.is_confirmed), Regions.none(self.space))
        unconfirmed = [
            each
            for each in self._traces
            if not each.is_confirmed and not (self._known_at(each) + confirmed).cover(each.region)[0]
        ]
        return runs, unexplained + len(unconfirmed) + (not self._is_settled)
