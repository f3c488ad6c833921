"""Failure probabilities of one setting or of a curve, verified by true runs that its settings share."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from datagen.by_hand.batches import MOST_BATCHES
from datagen.doubts.record import Doubt
from datagen.models.protocol import Columns

from ..collapses import COLLAPSED
from ..rare_events.limit_state import LimitState
from ..rare_events.probabilities import Probabilities
from ..rare_events.sampling import Sampler
from ..rare_events.space import Space
from ..response import Response
from ..results import TAIL
from .batch_pilot import BatchPilot
from .blind_spots import BlindSpots
from .enumeration import Combinations
from .misclassification import EVEN_SHARE, Flips, Misclassification, sample_misclassification
from .pilot import Pilot, Wanted
from .sharing import Sharing
from .true_runs import BatchedRuns, Runs, TrueRuns
from .unequal_sampling import joined_bounds, weighted_count

_FEWEST_POOLED_RUNS = 40
_NOTABLE_MISSED_SHARE = 0.2
_FINER_COV, _FINER_COV_OF_CURVE = 1.5, 2  # which leaves room in the interval for the correction
_MOST_ROWS_AT_UNIT_COV = 500
_LEAST_BETA = -2.5
_UNSUPPORTED_FACTOR = 100

Bounds = tuple[float, float, float]


class Budget(NamedTuple):
    """True runs in all; and for the surrogate, the `cov` to reach and its rows for each setting.

    `known` runs are paid for already. They teach the pilot, and no estimate counts them. `batches` limits the calls
    of a true model that needs batches.
    """

    runs: int
    cov: float
    max_samples: int
    known: Runs | None = None
    batches: int = MOST_BATCHES


@dataclass(frozen=True)
class Verified:
    """The probabilities `found` at the settings `chosen`, and the corrected surrogate's `rough` ones at all.

    `may_be_low` says that true failures were not followed up.
    """

    chosen: np.ndarray
    found: Probabilities
    rough: Probabilities
    blind_spots: BlindSpots
    may_be_low: bool
    runs: Runs

    @property
    def disagreements(self) -> int:
        """The true runs that the uncorrected surrogate had on the wrong side."""
        return int(np.count_nonzero((self.runs.truth < 0) != (self.runs.surrogate < 0)))


def verify(
    response: Response, settings: Columns, uncorrected: Probabilities, wanted: Wanted, budget: Budget, seed: int
) -> Verified:
    """A pilot corrects the surrogate, which then serves as a control variate for the other runs."""
    truth, generator = response.truth or response, np.random.default_rng([seed, 1])
    read = {*response.reads, *truth.reads}
    space = Space(response.variables, read)
    seeming, real = (LimitState(each, 0, settings, space) for each in (response, truth))
    true = (BatchedRuns if truth.needs_batches else TrueRuns)(seeming, real, budget.runs, budget.known)
    combinations, chosen = Combinations.of(space, read), wanted(uncorrected)
    if combinations and combinations.settle(budget.runs // len(chosen), uncorrected.pf[chosen].min()):
        found = combinations.counted(true, chosen, uncorrected.methods)
        return Verified(chosen, found, uncorrected, BlindSpots(np.zeros(len(chosen)), 0.0, 0.0), False, true.runs)
    pilot = (BatchPilot if truth.needs_batches else Pilot)(true, uncorrected, wanted, generator)
    if isinstance(pilot, BatchPilot):
        pilot.run_in(budget.batches - 1)
    else:
        pilot.run()
    widened, unexplained = pilot.looked_elsewhere()
    base = _corrected_pf(pilot, budget, uncorrected, seed)
    flips = sample_misclassification(pilot, generator)
    runs, plain_runs = true.runs, flips.runs * EVEN_SHARE * pilot.density.defensive
    blind = BlindSpots.of(widened, unexplained, plain_runs, pilot.chosen, int(np.count_nonzero(runs.scale == 0)))
    missed = blind.shared_region_pf
    if combinations:  # widening says nothing of a combination that no run had
        rarer = combinations.likeliest_not_run(space, runs.points, read)
        blind = blind._replace(region_pf=np.maximum(blind.region_pf, rarer), shared_region_pf=max(missed, rarer))
    # A surrogate that is seen to lack one region may lack more, so what could have been missed joins the interval.
    unseen = missed if unexplained or not base.pf.any() else min(missed, pilot.lacking_pf)
    found = _combined(base, flips, Sharing.of(settings, pilot.chosen, flips.residuals, flips.runs), unseen)
    found.low = np.minimum(found.low, _supported_pf(pilot, flips))
    found.collapse_share = _collapse_share(flips, runs)
    may_be_low = bool(max(missed * bool(unexplained), pilot.half_traced_pf) > _NOTABLE_MISSED_SHARE * found.pf.min())
    if may_be_low:
        found.warnings.append(
            Doubt(
                "missed_region",
                "Pf may be too low: the true model also fails where the surrogate does not, and the runs were too few "
                "to follow that up. Raise `verify`, or improve the surrogate.",
            )
        )
    if ((flips.pool.margins < 0) @ flips.pool.weights < base.low / 2).any():
        found.warnings.append(
            Doubt(
                "missed_region",
                "The true runs could not be placed over all of the failure region, so the interval may be too narrow.",
            )
        )
    return Verified(pilot.chosen, found, pilot.rough, blind, may_be_low, runs)


def _collapse_share(flips: Misclassification, runs: Runs) -> np.ndarray:
    """Among the failures of the last runs, whose weights are known."""
    failing, last = flips.failing, runs.truth[len(runs.truth) - flips.runs :]
    shares = (failing.counts_for * (last[last < 0] == COLLAPSED), failing.counts_for)
    collapsed, whole = (np.bincount(failing.settings, each, len(failing.typical)) for each in shares)
    return np.divide(collapsed, whole, out=np.full(len(whole), np.nan), where=whole > 0)


def _supported_pf(pilot: Pilot, flips: Misclassification) -> np.ndarray:
    """A correction can invent a failure region where no run lies, and few runs need not meet it.

    If most of a setting's Pf is in samples far likelier than any true failure, this is the rest of it; else 1.
    """
    runs, pool = pilot.true.runs, flips.pool
    heaviest = pilot.density.weights(runs.points[runs.truth < 0]).max(initial=0)
    masses = (pool.margins < 0) * pool.weights
    supported = masses @ (pool.weights * len(pool.weights) <= _UNSUPPORTED_FACTOR * heaviest)
    return np.where(supported < masses.sum(axis=1) / 2, supported, 1)


def _corrected_pf(pilot: Pilot, budget: Budget, uncorrected: Probabilities, seed: int) -> Probabilities:
    """P(corrected surrogate fails), at the chosen settings."""
    cov = budget.cov / (_FINER_COV if len(pilot.chosen) == 1 else _FINER_COV_OF_CURVE)
    rows = min(budget.max_samples, int(_MOST_ROWS_AT_UNIT_COV / budget.cov**2))
    is_single = len(pilot.chosen) == 1 and len(pilot.proposal.mixture.regions) > 0
    if pilot.proposal.trusted or pilot.space.is_weighted or not (is_single or "subset" in uncorrected.methods):
        found = Sampler(pilot.corrected(rows).at(pilot.chosen), cov, seed).estimate_from(pilot.proposal)
    elif pilot.error.correction is None and len(uncorrected.pf) == 1:
        found = replace(uncorrected, warnings=[])
    else:
        sampler = Sampler(pilot.corrected(budget.max_samples).at(pilot.chosen), budget.cov, seed)
        found = (sampler.subset_beside(pilot.proposal) if is_single else None) or sampler.estimate("subset")
    if not len(pilot.proposal.mixture.regions):
        found.warnings = []  # a surrogate that never fails has no region for a density to fit
    return found


def _combined(base: Probabilities, flips: Misclassification, sharing: Sharing, unseen: float) -> Probabilities:
    """Neighbours share a shift in β, and so their flips count in proportion to the normal density φ(β)."""
    seen = np.where(base.pf > 0, base.pf, base.high)
    scale = stats.norm.pdf(np.maximum(-special.ndtri(seen), _LEAST_BETA))
    pooling, alone = sharing.weights * scale[:, None] / scale, np.eye(len(scale))
    bounds = np.empty((3, len(scale)))
    for index in range(len(scale)):
        shared, own = (_at_setting(base, flips, index, each[index]) for each in (pooling, alone))
        # A setting whose own runs contradict its neighbours' keeps its own value, with bounds that hold both.
        lower, higher = sorted((own, shared))
        agrees = higher[0] - lower[0] <= np.hypot(lower[2] - lower[0], higher[0] - higher[1])
        bounds[:, index] = shared if agrees else (own[0], min(own[1], shared[1]), max(own[2], shared[2]))
        if sharing.uneven[index]:
            bounds[:, index] = _with_own_shift(base, flips, sharing, index, bounds[:, index])
    bounds[2] = np.minimum(bounds[0] + np.hypot(bounds[2] - bounds[0], unseen), 1)
    squares = sum(np.bincount(each.settings, each.counts_for**2, len(scale)) for each in (flips.gained, flips.lost))
    covariance = base.covariance + (pooling * squares) @ pooling.T
    # The covariance keeps its correlations, and takes its size from the final interval.
    sd, before = (bounds[2] - bounds[1]) / 2 / -special.ndtri(TAIL), np.sqrt(np.maximum(np.diag(covariance), 0))
    stretch = np.divide(sd, before, out=np.zeros(len(sd)), where=before > 0)
    covariance = covariance * np.outer(stretch, stretch)
    np.fill_diagonal(covariance, sd**2)
    return Probabilities(base.methods, bounds[0], bounds[1], bounds[2], covariance, np.zeros(len(sd)), base.warnings)


def _with_own_shift(
    base: Probabilities, flips: Misclassification, sharing: Sharing, index: int, counted: np.ndarray
) -> Bounds:
    """Where the error changes from setting to setting, few runs can be pooled, and their flips say little.

    The bounds then also hold the corrected surrogate's Pf under the setting's own mean residual and its neighbours'.
    """
    unshifted, own, high, low = flips.pool_pf(index, np.append(0, sharing.shifts[index]))
    if unshifted > 0:
        own, low, high = np.array([base.pf[index] * own, base.low[index] * low, base.high[index] * high]) / unshifted
    pooled_runs = flips.runs * np.count_nonzero(sharing.weights[index]) / len(sharing.weights)
    value = min(own, 1) if pooled_runs < _FEWEST_POOLED_RUNS else counted[0]
    return value, min(low, counted[1]), min(max(high, counted[2]), 1)


def _at_setting(base: Probabilities, flips: Misclassification, index: int, weights: np.ndarray) -> Bounds:
    def counted(kind: Flips) -> Bounds:
        typical = np.minimum(weights[index] * kind.typical[index], kind.ceiling[index]).max()
        terms = kind.counts_for * weights[kind.settings]
        return weighted_count(terms, max(typical, terms @ terms / max(terms.sum(), 1e-300)))

    gained, lost = counted(flips.gained), counted(flips.lost)
    if lost[0] > base.pf[index] / 2:  # a control variate that is mostly wrong adds variance, so the runs count alone
        return joined_bounds((0, 0, 0), counted(flips.failing), (0, 0, 0))
    return joined_bounds((base.pf[index], base.low[index], base.high[index]), gained, lost)
