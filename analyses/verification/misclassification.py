"""The probability that a corrected surrogate puts on the wrong side, from an unequal-probability sample of true runs.

    Pf = P(surrogate fails) + P(only the truth fails) − P(only the surrogate fails)

The last two are `gained` and `lost`. Each is a Horvitz-Thompson sum over the runs that flip, Σ wᵢ / πᵢ, with importance
weight wᵢ and inclusion probability πᵢ. It is unbiased however wrong the surrogate is, which only sets its variance.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from .error_spread import ErrorSpread, Residuals
from .jumps import reach_of_jumps
from .pilot import Pilot
from .unequal_sampling import inclusion_probabilities, systematic_sample

_POOL_ROWS_FOR_A_RUN, _POOL_ROWS, _MAX_POOL_CELLS = 60, (3000, 40_000), 2**24
_RANKED_SHARE, _RANKED_REACH = 0.35, 15
EVEN_SHARE = 0.25  # of the runs, which follow the importance density alone, as if there were no surrogate
_JUMP_TEST_SHARE, _MOST_JUMP_TESTS = 0.03, 8
_WEIGHT_CAP = 4.0  # times the weight of a heavy failing sample: beyond it, the chance of a flip is taken to fall off
_TRACED_CHANCES = (0.5, 0.04)  # of failure behind a traced tangent plane, and just in front of it
_UNSEEN_MASS_FACTOR = 1.5  # the 97.5 % bound on a Poisson mean after one event, over that after none


class Flips(NamedTuple):
    """The probability that each run of one kind stands for, and its setting.

    For each setting, `typical` is what one more such run would stand for, and `ceiling` the most that it can.
    Both have a column for each cause of a flip.
    """

    counts_for: np.ndarray
    settings: np.ndarray
    typical: np.ndarray
    ceiling: np.ndarray


@dataclass(frozen=True)
class Misclassification:
    """`failing` has all runs that truly fail. `residuals` has all near failure, and `pool` their candidates."""

    gained: Flips
    lost: Flips
    failing: Flips
    residuals: Residuals
    pool: "_Pool"
    runs: int

    def pool_pf(self, setting: int, shifts: np.ndarray) -> np.ndarray:
        """A setting's Pf among the candidates, if all its corrected margins were off by each of these."""
        return (self.pool.margins[setting] + shifts[:, None] < 0) @ self.pool.weights


def sample_misclassification(pilot: Pilot, generator: np.random.Generator) -> Misclassification:
    """Spend the runs that are left, in equal shares on the chosen settings, which count from 0 in what is returned."""
    true, chosen = pilot.true, pilot.chosen
    jump_tests = min(int(_JUMP_TEST_SHARE * true.left), _MOST_JUMP_TESTS) * pilot.can_test_jumps
    near = true.runs.scale == 0
    earlier = Residuals(
        true.runs.points[near],
        true.runs.settings[near],
        pilot.error.margins[near],
        true.runs.truth_beside(pilot.error.margins)[near],
    )
    risk = _FlipRisk.of(pilot, earlier, jump_tests)
    runs = true.left - jump_tests
    pool = _pool(pilot, runs / len(chosen), generator)
    chances = np.array(
        [_inclusion(risk.chances(pool, each), each, pool.weights, runs / len(chosen)) for each in pool.margins]
    )

    rows = len(pool.weights)
    order = (np.argsort(pool.margins, axis=1, kind="stable") + rows * np.arange(len(chosen))[:, None]).ravel()
    settings, drawn = np.divmod(systematic_sample(chances.ravel(), order, generator)[:runs], rows)
    seeming, truth = pool.margins[settings, drawn], true.add(pool.points[drawn], chosen[settings]).truth
    counts_for = pool.weights[drawn] / chances[settings, drawn]

    beside = true.runs.truth_beside(np.append(pilot.error.margins, seeming))[len(pilot.error.margins) :]
    later = Residuals(pool.points[drawn], chosen[settings], seeming, beside)
    residuals = Residuals(*map(np.concatenate, zip(earlier, later, strict=True)))
    risk = _FlipRisk.of(pilot, residuals, jump_tests)
    masses, fails = np.array([pool.weights * risk.chances(pool, each) for each in pool.margins]), pool.margins < 0

    def flips(which: np.ndarray, masses: np.ndarray) -> Flips:
        """`masses` (settings, causes, rows) is the probability that each row is expected to add."""
        totals = masses.sum(axis=2)
        typical = np.einsum("scr,sr->sc", masses, pool.weights / chances) / np.maximum(totals, 1e-300)
        return Flips(counts_for[which], settings[which], typical, _UNSEEN_MASS_FACTOR * totals)

    return Misclassification(
        flips((truth < 0) & (seeming >= 0), masses * ~fails[:, None]),
        flips((truth >= 0) & (seeming < 0), masses * fails[:, None]),
        flips(truth < 0, (pool.weights * np.maximum(fails, 2 * pool.traced_chance))[:, None]),
        residuals,
        pool,
        len(drawn),
    )


class _Pool(NamedTuple):
    """The candidates for true runs, with weights that add up to about 1, and corrected margins (settings, rows)."""

    points: np.ndarray
    weights: np.ndarray
    margins: np.ndarray
    traced_chance: np.ndarray


def _pool(pilot: Pilot, runs_each: float, generator: np.random.Generator) -> _Pool:
    wanted = max(np.clip(_POOL_ROWS_FOR_A_RUN * runs_each, *_POOL_ROWS), 8 * runs_each)
    rows = int(max(min(wanted, _MAX_POOL_CELLS / max(pilot.space.dimensions, 4 * len(pilot.chosen))), runs_each + 1))
    points, weights = pilot.density.sample(rows, generator)
    margins = pilot.corrected(rows).at(pilot.chosen).evaluate(points, searching=True).values
    behind, near = pilot.traced.contain(points, allowance=1), pilot.traced.contain(points)
    return _Pool(points, weights / rows, margins, np.select([behind, near], _TRACED_CHANCES))


class _FlipRisk(NamedTuple):
    """Jumps are sought up to the weight `reach`, and other errors only close to failure."""

    spread: ErrorSpread
    reach: float

    @classmethod
    def of(cls, pilot: Pilot, runs: Residuals, tests: int) -> Self:
        elsewhere = ~pilot.traced.contain(runs.points)  # within a traced region, large residuals are no news
        runs = Residuals(*(part[elsewhere] for part in runs))
        spread = ErrorSpread.of(runs)
        spread = replace(spread, scatter=max(spread.scatter, pilot.error.least_scatter))
        return cls(spread, reach_of_jumps(pilot, runs, spread.outliers[spread.sizes < 0], tests))

    def chances(self, pool: _Pool, margins: np.ndarray) -> np.ndarray:
        """Of a flip, in shape (3, rows): by scatter, by an outlier, and in a region that only the truth has."""
        failing = pool.weights[margins < 0]
        close = np.quantile(failing, 0.9) if len(failing) else np.inf

        def up_to(weight: float) -> np.ndarray:
            return np.minimum(_WEIGHT_CAP * weight / np.maximum(pool.weights, 1e-300), 1) ** 2

        by_scatter = self.spread.chance_by_scatter(margins) * up_to(close)
        by_outlier = self.spread.chance_by_outliers(margins) * up_to(max(close, self.reach / len(margins)))
        return np.array([by_scatter, by_outlier, pool.traced_chance * (margins >= 0)])


def _inclusion(flip_chances: np.ndarray, margins: np.ndarray, weights: np.ndarray, runs: float) -> np.ndarray:
    """π ∝ w √p has the least variance for flips of chance p. Two further shares guard against a wrong p."""
    wishes = [
        (EVEN_SHARE, np.ones(len(weights))),
        (_RANKED_SHARE, weights * _nearness_in_probability(margins, weights)),
        (1 - EVEN_SHARE - _RANKED_SHARE, weights * np.sqrt(flip_chances.sum(axis=0))),
    ]
    return inclusion_probabilities(sum(share * wish / max(wish.sum(), 1e-300) for share, wish in wishes), runs)


def _nearness_in_probability(margins: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """1 / (Pf + the probability between a row and the limit state), which spreads runs over errors of every size."""
    order, failing = np.argsort(margins), weights @ (margins < 0)
    smaller = min(failing, weights.sum() - failing)
    below = np.append(0, np.cumsum(weights[order]))
    ties = [below[np.searchsorted(margins[order], margins, side)] for side in ("left", "right")]
    between = np.abs(np.where(margins < 0, *ties) - failing)
    return (between <= _RANKED_REACH * smaller) / (between + smaller + 1e-300)
