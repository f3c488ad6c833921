"""A sample of fires in each compartment, and the annual rate at which their severity exceeds a level."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from datagen.by_hand.batches import together
from datagen.errors import InputError
from datagen.models.protocol import Columns, Evaluation
from datagen.runs.batches import Progress, no_progress
from datagen.variables.designs import unit_batches

from ..collapses import needs_true_runs
from ..intervals import proportion_bounds
from ..response import Response
from ..verification.sample_check import Check, Pool, check_pool
from .fire_rates import Setting, compartments_of, setting_in

_EVEN_SHARE = 0.3  # of the samples, so that each compartment's own Pf is known too
_BLIND_SHARE = 0.25
_MOST_FEATURE_CELLS = 2**25
_THINNED_ROWS = 5000
_UNSEEN_HITS = 3  # the 95 % bound on a Poisson mean, if none was seen

Severity = Callable[[Evaluation], np.ndarray]


class FireSample:
    """Stratified by compartment, with a Latin hypercube in each. `shares` are theirs of the building's fires.

    `setting` has further constants, and `severity` picks the values from an evaluation of the response.
    """

    def __init__(self, response: Response, severity: Severity, shares: np.ndarray, setting: Setting, seed: int) -> None:
        self.response, self.severity, self.shares, self.seed = response, severity, shares, seed
        self._names, self._variables = zip(*compartments_of(response.variables).items(), strict=True)
        self._settings = [setting_in(response.variables, own, setting) for own in self._variables]
        self._points = [np.empty((0, len(own.random))) for own in self._variables]  # kept only to be verified
        self._values = [np.empty(0) for _ in shares]
        self._outside = [np.empty(0, bool) for _ in shares]
        self._unsure = list(self._outside)
        self._flagged = [np.empty(0) for _ in shares]  # the values of the flagged fires
        self._ordered = list(self._values)
        self._check: Check | None = None

    @property
    def counts(self) -> np.ndarray:
        return np.array(list(map(len, self._values)))

    @property
    def values(self) -> np.ndarray:
        """As the model gave them, one compartment after another."""
        return np.concatenate(self._values)

    @property
    def flagged_shares(self) -> np.ndarray:
        """Of each compartment's fires."""
        return np.array(list(map(len, self._flagged))) / self.counts

    def flagged_rates(self, levels: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """Upper bounds on the rates of flagged fires up to each level and above it, of shape (2, levels)."""
        below = np.transpose([np.searchsorted(np.sort(own), levels, "right") for own in self._flagged])
        hits = np.array([below, list(map(len, self._flagged)) - below])
        return (np.where(hits > 0, proportion_bounds(hits, self.counts)[1], 0) * rates).sum(axis=-1)

    def extend(self, samples: int, progress: Progress = no_progress) -> None:
        wanted = samples * (_EVEN_SHARE / len(self.shares) + (1 - _EVEN_SHARE) * self.shares)

        def draw(index: int, rows: int) -> None:
            progress(index, len(wanted))
            seed = [self.seed, index, len(self._values[index])]
            for unit in unit_batches("lhs", rows, max(len(self._variables[index].random), 1), seed):
                self._add(index, special.ndtri(unit[:, : len(self._variables[index].random)]))
            self._ordered[index] = np.sort(self._values[index])

        together(functools.partial(draw, *each) for each in enumerate(np.ceil(wanted - 1e-6).astype(int).tolist()))
        progress(len(wanted), len(wanted))

    def _add(self, index: int, points: np.ndarray) -> None:
        evaluation = self._evaluated(self.response, index, points)
        values = self.severity(evaluation)
        self._flagged[index] = np.append(self._flagged[index], values[evaluation.is_doubted])
        self._values[index] = np.append(self._values[index], values)
        self._outside[index] = np.append(self._outside[index], ~evaluation.in_domain)
        if self.response.truth is not None:
            self._unsure[index] = np.append(self._unsure[index], needs_true_runs(evaluation))
            self._points[index] = np.vstack([self._points[index], points])

    def _columns(self, index: int, points: np.ndarray) -> Columns:
        setting = {name: np.full(len(points), value) for name, value in self._settings[index].items()}
        return self._variables[index].from_normal(points) | setting

    def _evaluated(self, response: Response, index: int, points: np.ndarray) -> Evaluation:
        try:
            return response(self._columns(index, points))
        except InputError as error:
            error.args = (f"in {self._names[index]}: {error}" if len(self._names) > 1 else str(error),)
            raise

    def level_exceeded_by(self, share: float, values: np.ndarray | None = None) -> float:
        """The least level that no more than this share of the building's fires exceed, before any counted flips."""
        values = np.concatenate(self._ordered) if values is None else values
        order = np.argsort(-values)
        above = np.cumsum(np.repeat(self.shares / self.counts, self.counts)[order])
        return float(values[order[min(int(np.searchsorted(above, share * (1 + 1e-9), "right")), len(values) - 1)]])

    def verify(
        self, runs: int, levels: Callable[[np.ndarray], Sequence[float]], generator: np.random.Generator
    ) -> Check:
        """Spend true runs around the `levels` that some values give. A check looks for low values, hence the signs."""
        truth, starts = self.response.truth, np.append(0, np.cumsum(self.counts))
        assert truth is not None

        def true_values(rows: np.ndarray) -> np.ndarray:
            found, owners = np.empty(len(rows)), np.searchsorted(starts, rows, "right") - 1

            def run(index: int) -> None:
                points = self._points[index][rows[owners == index] - starts[index]]
                found[owners == index] = self.severity(self._evaluated(truth, index, points))

            together(functools.partial(run, index) for index in np.unique(owners))
            return -found

        weights = np.repeat(self.shares / self.counts, self.counts)
        pool = Pool(-self.values, weights, np.concatenate(self._unsure), self._features())
        check = self._check = check_pool(
            pool, lambda values: [-level for level in levels(-values)], true_values, runs, generator, _BLIND_SHARE
        )
        self._ordered = [np.sort(own) for own in np.split(-check.values, starts[1:-1])]
        return check

    def _features(self) -> np.ndarray:
        """The numbers that vary among the rows."""
        random, rows = self.response.variables.random, self.counts.sum()
        names = [name for name in self.response.random_reads if not random[name].holds_names]
        names = names if rows * len(names) <= _MOST_FEATURE_CELLS else []
        parts = ((self._columns(index, points), len(points)) for index, points in enumerate(self._points))
        return np.hstack([np.reshape([own[name] for name in names], (len(names), count)) for own, count in parts]).T

    @property
    def unseen_share(self) -> float:
        """Of all fires, that the surrogate could misjudge without a true run among them."""
        assert self._check is not None
        return min(_UNSEEN_HITS / (_BLIND_SHARE * len(self._check.rows)), 1)

    def exceeding(self, levels: np.ndarray) -> np.ndarray:
        """The share of each compartment's fires, of shape (levels, compartments), before any counted flips."""
        return 1 - np.transpose([np.searchsorted(own, levels, "right") for own in self._ordered]) / self.counts

    def outside_rate(self, level: float, rates: np.ndarray) -> float:
        """The part of the rate that comes from outside a surrogate's training domain."""
        pairs = zip(self._values, self._outside, strict=True)
        return float(rates @ [np.mean((values > level) & outside) for values, outside in pairs])

    def rate_above(self, levels: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """Σ rate · P(severity > level) with its bounds, of shape (3, levels).

        Each compartment has Clopper and Pearson's interval, and they are joined by MOVER (Zou and Donner 2008).
        """
        shares, counts = self.exceeding(levels)[:, rates > 0], self.counts[rates > 0]
        low, high = proportion_bounds(np.round(shares * counts), counts)
        weights = rates[rates > 0] / rates.sum()
        down, up = (np.linalg.norm(weights * (end - shares), axis=1) for end in (low, high))
        found = shares @ weights + np.array([0 * down, -down, up])
        if self._check is not None:
            found = self._corrected(self._check, levels, found, rates / rates.sum())
        return rates.sum() * found.clip(0, 1)

    def _corrected(self, check: Check, levels: np.ndarray, base: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """No rate rises with the level, so a bound also holds for the levels on one side of it."""
        check = replace(check, weights=np.repeat(shares / self.counts, self.counts))
        some = np.flatnonzero(check.weights)
        some = some[:: max(len(some) // _THINNED_ROWS, 1)]
        thinned = replace(
            check, **{name: getattr(check, name)[some] for name in ("values", "weights", "scatter", "chances")}
        )
        order = np.argsort(levels)
        value, low, high = np.transpose(
            [check.corrected(-levels[at], base[:, at].tolist(), thinned.typical_flip(-levels[at])) for at in order]
        )
        low, high = np.maximum.accumulate(low[::-1])[::-1], np.minimum.accumulate(high)
        low, high = np.minimum(low, high), np.maximum(low, high)
        return np.array([value.clip(low, high), low, high])[:, np.argsort(order)]

    def telling_levels(self, centre: float, count: int) -> np.ndarray:
        """Levels that resolve the whole sample, and ever more finely towards `centre`."""
        true = np.empty(0) if self._check is None else -self._check.truth
        ordered = np.sort(np.concatenate([*self._ordered, true]))
        steps, at = np.geomspace(1, len(ordered), count).astype(int), np.searchsorted(ordered, centre)
        places = np.concatenate([at - steps, [at], at + steps, len(ordered) - steps]).clip(0, len(ordered) - 1)
        return np.unique([*ordered[places], *np.nextafter(ordered[places], -np.inf)])
