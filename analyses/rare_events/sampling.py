"""Choosing a sampling method, and sampling until the target is met."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from datagen.runs.batches import Progress, no_progress
from datagen.variables.designs import BATCH_ROWS

from . import subset
from .importance import Proposal, fit_proposal
from .limit_state import BudgetSpent, LimitState, Margins
from .mixture import Mixture
from .probabilities import Probabilities, Sums

Focus = Callable[[Probabilities], np.ndarray]  # the indices of the settings whose estimates must meet the target

_FIRST_ROWS = 1000
_MAX_BATCH_CELLS = 2**21
_MAX_SUBSET_ROOTS = 10_000
_PLAIN_ROWS_WORTH_A_SEARCH = 8000
_MAX_ANCHORS = 4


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
            return self._subset() or self._plain_instead(method)
        plain = Sums("monte_carlo", len(self.limit))
        rows = min(_FIRST_ROWS, self.limit.rows_left)
        normal = self.generator.standard_normal((rows, self.limit.dimensions))
        pilot = self.limit.evaluate(normal)
        _add(plain, np.ones(rows), pilot)
        enough_rows = max(_PLAIN_ROWS_WORTH_A_SEARCH, 4 / self.cov**2)
        cheap = rows * self._shortfall(plain.probabilities()) <= enough_rows
        if method == "monte_carlo" or (method == "auto" and cheap):
            return self._weighted(plain, None)

        proposal = self._proposal(normal, pilot, plain.probabilities(), everywhere=method == "importance")
        if method == "auto" and not (proposal and proposal.trusted):
            if len(self.limit) == 1:
                return self._subset() or self._weighted(plain, None)
            if self.limit.rows_left > _PLAIN_ROWS_WORTH_A_SEARCH:
                return self._one_by_one(method)
            return self._weighted(plain, None)
        if proposal is None:
            return self._plain_instead(method, plain)
        found = self._weighted(Sums("importance", len(self.limit), 1 / proposal.mixture.defensive), proposal.mixture)
        found.warnings += proposal.warnings
        if not proposal.trusted:
            found.warnings.append(
                "The importance density fits the failure region poorly, so Pf may be too low and its interval too "
                "narrow. Use method: auto or subset."
            )
        return found

    def covering_density(self) -> Mixture:
        """A density for a single setting that covers its failure regions, and stays wide in case they are wrong."""
        normal = self.generator.standard_normal((min(_FIRST_ROWS, self.limit.rows_left // 4), self.limit.dimensions))
        pilot, plain = self.limit.evaluate(normal), Sums("monte_carlo", 1)
        _add(plain, np.ones(len(normal)), pilot)
        seen = plain.probabilities()
        proposal = self._proposal(normal, pilot, seen, everywhere=True) if seen.pf[0] < 0.05 else None
        if proposal is None:
            return Mixture(np.zeros((1, self.limit.dimensions)), np.ones(1), 1.0)
        fitted = proposal.mixture
        return Mixture(
            np.vstack([fitted.centres, fitted.centres / 2]), np.append(0.7 * fitted.shares, 0.3 * fitted.shares), 0.25
        )

    def _proposal(self, normal: np.ndarray, pilot: Margins, seen: Probabilities, everywhere: bool) -> Proposal | None:
        """A density fitted at a few settings, spread from the least to the most rare of those that need one."""
        rare = np.arange(len(self.limit)) if everywhere else np.flatnonzero(seen.pf < 0.2)
        rare = rare if len(rare) else np.array([np.argmin(seen.pf)])
        rarity = (pilot.values.mean(axis=1) / np.maximum(pilot.values.std(axis=1), 1e-300))[rare]
        steps = np.linspace(rarity.min(), rarity.max(), _MAX_ANCHORS)
        anchors = np.unique(rare[np.abs(rarity - steps[:, None]).argmin(axis=1)])
        known = [normal[pilot.values[index] < 0] for index in anchors]
        with suppress(BudgetSpent), self.limit.sparing_half():
            return fit_proposal(self.limit.at(anchors), known, len(self.limit) > 1, self.generator)
        return None

    def _weighted(self, sums: Sums, mixture: Mixture | None) -> Probabilities:
        """Sampling from `mixture`, or without one from the variables' own distribution."""

        def draw(rows: int) -> None:
            if mixture is None:
                normal, weights = self.generator.standard_normal((rows, self.limit.dimensions)), np.ones(rows)
            else:
                normal, weights = mixture.sample(rows, self.generator)
            _add(sums, weights, self.limit.evaluate(normal))

        widest = max(len(self.limit), self.limit.dimensions)
        self._until_target(sums, draw, min(BATCH_ROWS, max(_MAX_BATCH_CELLS // widest, _FIRST_ROWS)), 1)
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
        found = self._weighted(sums or Sums("monte_carlo", len(self.limit)), None)
        found.warnings.append(f"The method {method} found no failure region in its budget, so Monte Carlo took over.")
        return found

    def _one_by_one(self, method: str) -> Probabilities:
        views = (self.limit.at([index]) for index in range(len(self.limit)))
        return Probabilities.joined([Sampler(view, self.cov, self.seed).estimate(method) for view in views])

    def _until_target(self, sums: Sums, draw: Callable[[int], None], max_batch: int, rows_per_sample: int) -> None:
        needed = float(_FIRST_ROWS)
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
            draw(int(min(max(wanted, _FIRST_ROWS / 4), max_batch, affordable)))

    def _shortfall(self, found: Probabilities) -> float:
        """How many times the present samples the target needs."""
        return float(np.max(found.cov[self.focus(found)], initial=0) / self.cov) ** 2


def _add(sums: Sums, weights: np.ndarray, margins: Margins) -> None:
    scores = weights * (margins.values < 0)
    sums.add(weights, scores, scores * margins.outside)
