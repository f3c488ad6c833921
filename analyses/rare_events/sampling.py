"""Choosing a sampling method, and sampling until the target is met."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from datagen.doubts.record import Doubt
from datagen.runs.batches import Progress, no_progress
from datagen.variables.designs import BATCH_ROWS

from ..collapses import COLLAPSED
from . import subset
from .importance import Proposal, fit_proposal
from .limit_state import BudgetSpent, LimitState, Margins
from .mixture import FOCUSED, Mixture
from .probabilities import Probabilities, Sums
from .regions import Regions

Focus = Callable[[Probabilities], np.ndarray]  # the indices of the settings whose estimates must meet the target

FIRST_ROWS = 1000
_MAX_BATCH_CELLS = 2**21
_MAX_SUBSET_ROOTS = 10_000
_PLAIN_ROWS_WORTH_A_SEARCH = 8000
_MAX_ANCHORS = 4
_RARE_PF = 0.2
_CROSS_CHECK_ROWS = 10_000
_POOR_FIT = "The importance density fits the failure region poorly, so Pf may be too low and its interval too narrow."


class Sampler:
    """Estimates Pf for every setting of a limit state, from common random numbers.

    Attributes
    ----------
    trace
        After each batch, the model runs so far and the first setting's Pf with its bounds.
    """

    def __init__(
        self, limit: LimitState, cov: float, seed: int, focus: Focus | None = None, progress: Progress = no_progress
    ) -> None:
        self.limit, self.cov, self.seed, self.progress = limit, cov, seed, progress
        self.focus = focus or (lambda found: np.arange(len(limit)))
        self.generator = np.random.default_rng(seed)
        self.trace: list[tuple[int, float, float, float]] = []

    def estimate(self, method: str) -> Probabilities:
        if method == "subset":
            if len(self.limit) > 1:
                return self._one_by_one(method)
            if self.limit.response.may_collapse and (proposal := self._towards_collapse()):
                return self.estimate_from(proposal)
            return self._subset() or self._plain_instead(method)
        plain, normal, pilot = self._pilot()
        seen = plain.probabilities()
        found = self._after_pilot(method, plain, normal, pilot)
        if set(found.methods) == {"monte_carlo"}:
            return found
        # Samples near failure can miss flagged rows on the safe side, which the pilot has met.
        has_missed = found.flagged_safe + found.flagged_failing < seen.flagged_probability
        found.flagged_probability = np.where(has_missed, seen.flagged_probability, found.flagged_probability)
        found.flagged_safe = np.where(has_missed, np.maximum(seen.flagged_safe, found.flagged_safe), found.flagged_safe)
        return found

    def _after_pilot(self, method: str, plain: Sums, normal: np.ndarray, pilot: Margins) -> Probabilities:
        enough_rows = max(_PLAIN_ROWS_WORTH_A_SEARCH, 4 / self.cov**2)
        cheap = plain.count * self._shortfall(plain.probabilities()) <= enough_rows
        if method == "monte_carlo" or (method == "auto" and cheap):
            return self._weighted(plain, None)

        seen = plain.probabilities()
        rare = np.flatnonzero((seen.pf < _RARE_PF) | (method == "importance"))
        proposal = self._proposal(normal, pilot, rare if len(rare) else np.argsort(seen.pf)[:1])
        has_regions = proposal is not None and len(proposal.mixture.regions) > 0
        # Subset simulation knows nothing of a space's weights.
        if method == "auto" and not (proposal and proposal.trusted) and not self.limit.space.is_weighted:
            if len(self.limit) == 1:
                return self.subset_beside(proposal if has_regions else None) or self._weighted(plain, None)
            if self.limit.rows_left > _PLAIN_ROWS_WORTH_A_SEARCH:
                return self._one_by_one(method)
            return self._weighted(plain, None)
        if proposal is None or not has_regions:
            return self._plain_instead(method, plain)
        return self.estimate_from(proposal)

    def survey(self, below_pf: float) -> Proposal:
        """A density for the settings whose Pf seems to be below this. It is the plain one if there are none."""
        plain, normal, pilot = self._pilot()
        rare = np.flatnonzero(plain.probabilities().pf < below_pf)
        proposal = self._proposal(normal, pilot, rare) if len(rare) else None
        return proposal or Proposal(Mixture.around(Regions.none(self.limit.space), FOCUSED), not len(rare), {})

    def estimate_from(self, proposal: Proposal) -> Probabilities:
        mixture = proposal.mixture
        method = "importance" if len(mixture.regions) else "monte_carlo"
        found = self._weighted(self._sums(method, 1 / mixture.defensive), mixture)
        found.warnings += [*proposal.warnings, *self.limit.space.reach_warnings(found.pf.min())]
        if not proposal.trusted:
            remedy = "" if self.limit.space.is_weighted else " Use method: auto or subset."
            found.warnings.append(Doubt("missed_region", _POOR_FIT + remedy))
        return found

    def _pilot(self) -> tuple[Sums, np.ndarray, Margins]:
        normal = self.generator.standard_normal((min(FIRST_ROWS, self.limit.rows_left), self.limit.dimensions))
        plain, pilot = self._sums("monte_carlo"), self.limit.evaluate(normal)
        _add(plain, self.limit.space.weights(normal), pilot)
        return plain, normal, pilot

    def _sums(self, method: str, max_weight: float = 1) -> Sums:
        posterior = self.limit.space.posterior
        return Sums(method, len(self.limit), max_weight, posterior.evidence_cov if posterior else 0)

    def _proposal(self, normal: np.ndarray, pilot: Margins, rare: np.ndarray) -> Proposal | None:
        """A density fitted at a few settings, from the least to the most `rare`. None if the budget ends first."""
        rarity = (pilot.values.mean(axis=1) / np.maximum(pilot.values.std(axis=1), 1e-300))[rare]
        steps = np.linspace(rarity.min(), rarity.max(), _MAX_ANCHORS)
        anchors = np.unique(rare[np.abs(rarity - steps[:, None]).argmin(axis=1)])
        with suppress(BudgetSpent), self.limit.sparing_half():
            return fit_proposal(self.limit, {int(at): normal[pilot.values[at] < 0] for at in anchors}, self.generator)
        return None

    def _towards_collapse(self) -> Proposal | None:
        """A density, if a failure region begins with a collapse. No margin leads subset simulation's levels there."""
        proposal = self.survey(_RARE_PF)
        centres = proposal.mixture.regions.centres
        with suppress(BudgetSpent):
            return proposal if (self.limit.probe(centres) == COLLAPSED).any() else None
        return None

    def subset_beside(self, doubted: Proposal | None) -> Probabilities | None:
        """Subset simulation can lose a steep mode, and importance sampling an unseen one. Both then come out low.

        So a short run of importance sampling checks it, and takes over if it finds clearly more.
        """
        if doubted is None or self.limit.rows_left < 4 * _CROSS_CHECK_ROWS:
            return self._subset()
        sums = self._sums("importance", 1 / doubted.mixture.defensive)
        normal, weights = doubted.mixture.sample(_CROSS_CHECK_ROWS, self.generator)
        _add(sums, weights, self.limit.evaluate(normal, searching=True))
        with self.limit.sparing_half():
            found = self._subset()
        if found is not None and found.high[0] >= sums.probabilities().low[0]:
            return found
        found = self.estimate_from(replace(doubted, trusted=True))
        found.warnings.append(Doubt("missed_region", f"{_POOR_FIT} Subset simulation finds less still."))
        return found

    def _weighted(self, sums: Sums, mixture: Mixture | None) -> Probabilities:
        """Sampling from `mixture`, or without one from the variables' own distribution."""

        def draw(rows: int) -> None:
            if mixture is None:
                normal = self.generator.standard_normal((rows, self.limit.dimensions))
                weights = self.limit.space.weights(normal)
            else:
                normal, weights = mixture.sample(rows, self.generator)
            _add(sums, weights, self.limit.evaluate(normal))

        widest = max(len(self.limit), self.limit.dimensions, len(mixture.regions) if mixture else 0)
        self._until_target(sums, draw, min(BATCH_ROWS, max(_MAX_BATCH_CELLS // widest, FIRST_ROWS)), 1)
        return sums.probabilities()

    def _subset(self) -> Probabilities | None:
        levels = None
        with suppress(BudgetSpent), self.limit.sparing_half():
            levels = subset.choose_levels(self.limit, self.generator)
        if levels is None:
            return None
        sums, chosen = Sums("subset", 1), levels

        def draw(roots: int) -> None:
            sums.add(np.ones(roots), *subset.scores(self.limit, chosen, roots, self.generator))

        # A root's chains have no fixed length, so a batch is given twice its expected rows.
        with suppress(BudgetSpent):
            self._until_target(sums, draw, _MAX_SUBSET_ROOTS, 1 + 2 * len(levels))
        return sums.probabilities() if sums.count else None

    def _plain_instead(self, method: str, sums: Sums | None = None) -> Probabilities:
        found = self._weighted(sums or self._sums("monte_carlo"), None)
        found.warnings.append(
            Doubt(
                "method_replaced",
                f"The method {method} found no failure region in its budget, so Monte Carlo took over.",
            )
        )
        return found

    def _one_by_one(self, method: str) -> Probabilities:
        views = (self.limit.at([index]) for index in range(len(self.limit)))
        return Probabilities.joined([Sampler(view, self.cov, self.seed).estimate(method) for view in views])

    def _until_target(self, sums: Sums, draw: Callable[[int], None], max_batch: int, rows_per_sample: int) -> None:
        needed = float(FIRST_ROWS)
        while True:
            affordable = self.limit.rows_left // rows_per_sample
            if sums.count:
                found = sums.probabilities()
                self.trace.append((self.limit.response.runs, found.pf[0], found.low[0], found.high[0]))
                needed = sums.count * self._shortfall(found)
                self.progress(sums.count, int(np.clip(needed, sums.count, sums.count + affordable)))
            if needed <= sums.count or affordable < (1 if rows_per_sample == 1 else 100):
                return
            # At most doubling, as the need is itself an estimate.
            wanted = min(1.03 * needed - sums.count, sums.count) if sums.count else needed
            draw(int(min(max(wanted, FIRST_ROWS / 4), max_batch, affordable)))

    def _shortfall(self, found: Probabilities) -> float:
        """How many times the present samples the target needs."""
        return float(np.max(found.cov[self.focus(found)], initial=0) / self.cov) ** 2


def _add(sums: Sums, weights: np.ndarray, margins: Margins) -> None:
    scores = weights * (margins.values < 0)
    flagged = margins.flagged * np.array([weights - scores, scores]) if margins.flagged.any() else None
    sums.add(weights, scores, scores * margins.outside, flagged, scores * margins.collapsed)
