"""The first part of the true runs: learn the surrogate's error, and look for failure regions that it lacks."""

import functools
from collections.abc import Callable

import numpy as np

from ..rare_events.design_points import design_points, fewest_runs
from ..rare_events.failure_regions import spread_out
from ..rare_events.importance import Proposal
from ..rare_events.limit_state import BudgetSpent, LimitState
from ..rare_events.mixture import COVERING, Mixture
from ..rare_events.probabilities import Probabilities
from ..rare_events.regions import Regions
from ..rare_events.sampling import Sampler
from . import exploration
from .collapse_correction import fit_corrections
from .error_model import ErrorModel
from .true_runs import Runs, TrueRuns

Wanted = Callable[[Probabilities], np.ndarray]  # the indices of the settings to verify, given estimates for all

RARE_PF = 0.05  # above it, plain samples meet every region that matters
_VERY_RARE_PF = 1e-3
_ROUNDS, _MOST_ROUNDS, _SETTLED_FACTOR = 3, 6, 2
_NEAR_SHARE, _MOST_NEAR_RUNS = 0.2, 600
_WIDENED_SHARE, _FEWEST_WIDENED_RUNS, _LARGEST_WIDENED_SHARE = 0.15, 40, 0.3
_LEAST_LEFT = 0.55  # of the budget, for a further round
_KEPT_SHARE = 0.08  # of the budget, for the runs that measure the misclassified probability
_WANTED_HITS, _HIT_RATES = 7, (0.04, 0.15)
_OTHER_STATES_SHARES = (0.06, 0.02, 0.02)
_CLEAR_SHARE = 0.2  # of a safe widened run's usual margin
_OUTLIER_SHARE, _MOST_OUTLIER_RUNS = 0.02, 6
_TRACING_SHARE = 0.3
_TRACED_SHARE_OF_DENSITY, _FIRST_SHARE_OF_DENSITY = 0.4, 0.15
_CANDIDATES_FOR_A_RUN = 8
_MOVED_SHARE = 0.3  # of the runs that seem to fail: if a correction changes more, failure is sought anew
_ROUGH_COV, _ROUGH_ROWS = 0.1, 100_000


class Pilot:
    """Spends about a third of the budget on a surrogate that proves good, and more on one that does not.

    Attributes
    ----------
    chosen, rough
        The settings to verify, and estimates for all by the corrected surrogate.
    error
        The model of the surrogate's error.
    proposal
        Where the corrected surrogate fails.
    traced
        Where the true model fails and the corrected surrogate does not.
    half_traced_pf
        The first-order probability of a region whose tracing ran out of runs, and which may be far larger.
    """

    can_test_jumps = True  # which takes a call for each run

    def __init__(
        self, true: TrueRuns, uncorrected: Probabilities, wanted: Wanted, generator: np.random.Generator
    ) -> None:
        self.true, self.rough, self.wanted, self.generator = true, uncorrected, wanted, generator
        self.space, self.chosen = true.truth.space, wanted(uncorrected)
        self.error, self.traced = ErrorModel(None, np.empty(0)), Regions.none(self.space)
        self.half_traced_pf = 0.0
        self._explained: set[int] = set()
        self._kept = int(_KEPT_SHARE * true.left)
        self._tracing_left = int(_TRACING_SHARE * true.left)
        self.proposal = self._first_proposal = self._surveyed()

    def corrected(self, max_rows: int) -> LimitState:
        plain = self.true.surrogate
        return LimitState(plain.response, max_rows, plain.settings, self.space, self.error.correction)

    def margins(self, points: np.ndarray, settings: np.ndarray) -> np.ndarray:
        """The corrected surrogate's, each at its own setting."""
        margins = self.true.surrogate.pairs(points, settings, searching=True)
        return self.error.correction(points, settings, margins) if self.error.correction else margins

    @property
    def density(self) -> Mixture:
        """Covers all known failure regions, and the way from them to the origin."""
        own = self.proposal.mixture.with_pulls(COVERING)
        if self.proposal is not self._first_proposal:  # a correction may smooth a real region away
            own = own.joined(self._first_proposal.mixture.with_pulls(COVERING), _FIRST_SHARE_OF_DENSITY)
        return own.joined(Mixture.around(self.traced, COVERING), _TRACED_SHARE_OF_DENSITY)

    def run(self) -> None:
        budget = self.true.left
        near = min(int(_NEAR_SHARE * budget), _MOST_NEAR_RUNS)
        widened = int(max(_WIDENED_SHARE * budget, min(_FEWEST_WIDENED_RUNS, _LARGEST_WIDENED_SHARE * budget)))
        hit_rate = float(np.clip(_WANTED_HITS / widened, *_HIT_RATES))
        for done in range(1, _MOST_ROUNDS + 1):
            before = self.rough.pf[self.chosen]
            self._run_near(near // _ROUNDS)
            if done < _ROUNDS:
                widened -= self._run_widened(widened // (_ROUNDS + 2 - done), hit_rate)
            self._refit(is_last=done >= _ROUNDS)
            if done > 1:
                self._trace()
            # A correction that has just moved Pf has not been tried where it now puts failure.
            after = self.rough.pf[self.chosen]
            is_settled = before.sum() / _SETTLED_FACTOR <= after.sum() <= _SETTLED_FACTOR * before.sum()
            is_learning = self.error.is_network or (self.proposal.regions and not len(self.density.regions))
            if done >= _ROUNDS and ((is_settled and not is_learning) or self.true.left < _LEAST_LEFT * budget):
                break
        # The rest of the widened runs have waited for an estimate of Pf, which sets their spread.
        self._run_widened(widened, hit_rate)
        self._trace_new_runs()
        self._run_beyond_outliers(self._affordable(int(min(_OUTLIER_SHARE * budget, _MOST_OUTLIER_RUNS))))
        for share in _OTHER_STATES_SHARES:  # a mode that these runs find may be likelier in other states again
            centres = self.traced.centres
            self._run_in_other_states(self._affordable(int(share * budget)))
            self._trace_new_runs()
            if np.array_equal(centres, self.traced.centres):
                break

    @property
    def lacking_pf(self) -> float:
        """The first-order probability of the traced regions that lie apart from the corrected surrogate's."""
        return float(np.exp(self.traced[~self._known_regions.adjoin(self.traced)].log_pf).sum())

    @property
    def clear_margin(self) -> float:
        """A corrected margin below it is too near the limit state for a failure there to show another region."""
        margins, scale = self.error.margins, self.true.runs.scale[: len(self.error.margins)]
        safe = margins[(margins > 0) & (scale > 0)]
        return _CLEAR_SHARE * float(np.median(safe)) if len(safe) else 0.0

    def looked_elsewhere(self) -> tuple[Runs, int]:
        """The widened runs that seemed clearly safe, and how many of those are `unexplained`."""
        scale = self.true.runs.scale[: len(self.error.margins)]
        telling = (self.error.margins > self.clear_margin) & (scale != 0)
        return self.true.runs.at(np.flatnonzero(telling & (scale > 0))), int(
            np.count_nonzero(telling[self.unexplained()])
        )

    def unexplained(self) -> np.ndarray:
        """The runs that truly fail away from every known region, and that the corrected surrogate did not foresee."""
        runs, count = self.true.runs, len(self.error.margins)
        true, points = runs.at(np.arange(count)).truth_beside(self.error.margins), runs.points[:count]
        margins, settings, known = self.error.margins, runs.settings[:count], self._known_regions
        surprising = (true < 0) & (margins - true > np.maximum(-true / 2, self.clear_margin))
        # However narrowly it was misjudged, states that no known region allows are another region.
        surprising |= (
            (true < 0) & (margins >= 0) & ~known.allow(self.space.states(points)).any(axis=1) & bool(len(known))
        )
        surprising &= np.isin(settings, self._rare_settings) | (runs.scale[:count] != 0)
        surprising[list(self._explained)] = False
        for setting in np.unique(settings[surprising]):
            surprising &= ~(self.proposal.regions.get(setting, known).contain(points) & (settings == setting))
        return np.flatnonzero(surprising & ~self.traced.contain(points))

    @property
    def _known_regions(self) -> Regions:
        """The corrected surrogate's, at all settings that they were sought at."""
        return sum(self.proposal.regions.values(), Regions.none(self.space))

    @property
    def _rare_settings(self) -> np.ndarray:
        rare = self.chosen[self.rough.pf[self.chosen] < RARE_PF] if self.proposal.regions else self.chosen[:0]
        return np.union1d(rare, list(self.proposal.regions)).astype(int)

    def _surveyed(self) -> Proposal:
        limit = self.corrected(10 * _ROUGH_ROWS).at(self.chosen)
        found = Sampler(limit, _ROUGH_COV, self._seed()).survey(RARE_PF)
        regions = {int(self.chosen[index]): each for index, each in found.regions.items()}
        return Proposal(found.mixture, found.trusted, regions, found.warnings)

    def _affordable(self, count: int) -> int:
        """The shares of the pilot's parts can add up to more than the budget, when all of them are called on."""
        return max(min(count, self.true.left - self._kept), 0)

    def _seed(self) -> int:
        return int(self.generator.integers(2**32))

    def _run_near(self, count: int) -> None:
        """Half of them as the density draws them, and half where the corrected margin is nearest 0."""
        if self.proposal.regions and not len(self.density.regions):  # failure is rare, and none is known
            self._run_widened(count, _HIT_RATES[1])
            return
        if not count:
            return
        points = self.density.draw(_CANDIDATES_FOR_A_RUN * count, self.generator)
        settings = self.generator.choice(self.chosen, len(points))
        margins, drawn = self.margins(points, settings), count // 2
        rows = np.append(np.arange(drawn), drawn + np.argsort(np.abs(margins[drawn:]), kind="stable")[: count - drawn])
        self.true.add(points[rows], settings[rows])

    def _run_widened(self, count: int, hit_rate: float) -> int:
        """At all settings whose failure is rare. Returns how many ran."""
        rare = self.generator.permutation(self._rare_settings) if len(self.chosen) > 1 else self._rare_settings
        count = self._affordable(count)
        if not len(rare) or not count:
            return 0
        pfs = {int(setting): self.rough.pf[setting] for setting in rare}
        self.true.add_widened(*exploration.widened(self.space, pfs, count, hit_rate, self.generator))
        return count

    def _run_beyond_outliers(self, count: int) -> None:
        seen = self.true.runs.at(np.arange(len(self.error.margins))), self.error.margins
        self.true.add_widened(*exploration.beyond_outliers(self.space, *seen, self.margins, self.clear_margin, count))

    def _run_in_other_states(self, count: int) -> None:
        if not self.space.discrete or not self.proposal.regions:
            return
        anchor = min(self.proposal.regions, key=lambda index: self.rough.pf[index])
        if len(own := self.proposal.regions[anchor]) + len(self.traced):
            pf = self.rough.pf[anchor] + self.lacking_pf
            self.true.add_widened(*exploration.other_states(own, self.traced, anchor, pf, count, self.generator))

    def _trace_new_runs(self) -> None:
        new = self.true.runs.at(np.arange(len(self.error.margins), len(self.true.runs.truth)))
        if len(new.truth):
            margins = np.append(self.error.margins, self.margins(new.points, new.settings))
            self.error = self.error._replace(margins=margins)
            self._trace()

    def _refit(self, is_last: bool) -> None:
        runs, before = self.true.runs, self.error.correction
        if not len(runs.truth):
            return
        self.error = fit_corrections(self.true.surrogate, runs, self.generator)
        failed, fails = (
            (each(runs.points, runs.settings, runs.surrogate) if each else runs.surrogate) < 0
            for each in (before, self.error.correction)
        )
        moved = np.count_nonzero(failed != fails) > _MOVED_SHARE * np.count_nonzero(failed | fails)
        # A correction may also make failure regions where no run lies, which matters where failure is rare.
        is_rare = len(self.chosen) == 1 or self.rough.pf[self.chosen].min() < _VERY_RARE_PF
        if moved or (is_last and self.error.correction and is_rare):
            limit = self.corrected(_ROUGH_ROWS)
            if len(limit) > 1:
                sampler = Sampler(limit, _ROUGH_COV, self._seed(), self.wanted)
                self.rough = sampler.estimate_from(sampler.survey(RARE_PF))
                # A correction may be wrong, so it adds settings and never drops one.
                self.chosen = np.union1d(self.chosen, self.wanted(self.rough))
            self.proposal = self._surveyed()
            if len(limit) == 1:
                self.rough = Sampler(self.corrected(_ROUGH_ROWS // 10), _ROUGH_COV, self._seed()).estimate_from(
                    self.proposal
                )

    def _trace(self) -> None:
        """Follow each unexplained failure to its design point on the true model, while the share for that lasts."""
        while len(pending := self.unexplained()) and self._affordable(self._tracing_left) >= fewest_runs(self.space):
            points = self.true.runs.points[pending]
            seed = spread_out(points, self.traced, 1)[0]
            row = int(pending[np.argmax((points == seed).all(axis=1))])
            setting = int(self.true.runs.settings[row])
            found, finished = design_points(functools.partial(self._probe, setting), self.space, seed)
            known = self.proposal.regions.get(setting, self._known_regions)
            is_new = not (known + self.traced).cover(found)[0]
            if not known.cover(found)[0]:
                self.traced = (self.traced + found).merged()
            if not finished[0]:
                self.half_traced_pf = float(np.exp(found.log_pf[0])) * is_new
                self._tracing_left = 0
                return
            self._explained.add(row)

    def _probe(self, setting: int, points: np.ndarray) -> np.ndarray:
        if len(points) > self._affordable(self._tracing_left):
            raise BudgetSpent
        self._tracing_left -= len(points)
        return self.true.probe(points, np.full(len(points), setting))
