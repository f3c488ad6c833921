"""The search for all failure regions: widen the variables, and trace failures back until fresh ones show nothing new.

It goes by the limit state's sign, so a steep mode is as easy to find as a flat one.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from datagen.doubts.record import Doubt
from datagen.errors import ModelError

from .design_points import design_points_at
from .limit_state import LimitState
from .mixture import COVERING, Mixture
from .regions import Regions

FIRST_SCALES = (1.5, 2.2, 3.3, 5.0)
LEAST_SCALE = 1.2
_ROUND_ROWS, _ROWS_FOR_A_REGION, _LAST_RESORT_ROWS = 300, 15, 3000
_ENOUGH_FAILURES = 12
_HIT_RATE = 0.04
_CORNER_WIDENING = 1.7  # the corner of a parallel system is hit less often than a half-space as likely
_FIRST_SEEDS, _MOST_SEEDS = 8, 64
_ROUNDS_BEFORE_JUDGING, _ROUNDS = 4, 7
_NEGLIGIBLE_GAIN = 0.02
_NOTABLE_SHARE = 0.0005
_LEAST_MOVE = 0.12  # of the way to the origin, which is clear of the allowance for curvature
_MOST_COMBINATIONS = 20_000
_MOST_PENDING = 600
_REACH_SCALES, _LEAST_REACH_SD = 2.5, 3.5


@dataclass
class Search:
    """`complete` says that fresh failing samples led to no further region."""

    regions: Regions
    complete: bool
    warnings: list[Doubt] = field(default_factory=list)


def revealing_scale(pf: float, hit_rate: float) -> float:
    """The spread σ at which a half-space of probability Pf holds this share of the samples: Φ(−β / σ) = rate."""
    return float(
        np.clip(special.ndtri(np.clip(pf, 1e-300, 0.5)) / special.ndtri(hit_rate), LEAST_SCALE, FIRST_SCALES[-1])
    )


def find_regions(
    limit: LimitState, known_failures: dict[int, np.ndarray], generator: np.random.Generator
) -> dict[int, Search]:
    """The regions of some settings. Their seeds are traced together, as a small call costs as much as a larger one."""
    rounds = {index: _rounds(limit.at([index]), known, generator) for index, known in known_failures.items()}
    found: dict[int, Search] = {}
    answers: dict[int, Any] = dict.fromkeys(rounds)
    while True:
        seeds = {}
        for index, answer in answers.items():
            try:
                seeds[index] = rounds[index].send(answer)
            except StopIteration as end:
                found[index] = end.value
        if not seeds:
            return {index: found[index] for index in rounds}
        settings = np.repeat(list(seeds), [len(own) for own in seeds.values()])
        traced, finished = design_points_at(limit.probe_at, limit.space, np.vstack(list(seeds.values())), settings)
        answers = {index: (traced[settings == index], finished[settings == index]) for index in seeds}


def _rounds(
    limit: LimitState, known_failures: np.ndarray, generator: np.random.Generator
) -> Generator[np.ndarray, tuple[Regions, np.ndarray], Search]:
    """Yields a setting's seeds, to be traced. If rounds still add to Pf when they end, it is not `complete`."""
    scout, regions = Scout(limit, generator), Regions.none(limit.space)
    pending = np.vstack([known_failures, scout.first_failures()])
    done = 0
    while len(pending):
        seeds, pending = spread_out(pending[-_MOST_PENDING:], regions, min(_FIRST_SEEDS * 2**done, _MOST_SEEDS))
        traced, finished = yield seeds
        new, before = traced[~regions.cover(traced)].merged(), regions
        regions, done = (regions + traced).merged(), done + 1
        if not finished.all() or not len(new):
            return Search(regions, bool(finished.all()), scout.warnings)
        # Samples about a centre also serve the regions next to it.
        gain = np.exp(new[~before.adjoin(new)].log_pf).sum() / np.exp(regions.log_pf).sum()
        if done >= _ROUNDS_BEFORE_JUDGING and (gain < _NEGLIGIBLE_GAIN or done == _ROUNDS):
            return Search(regions, gain < _NEGLIGIBLE_GAIN, scout.warnings)
        pending = np.vstack([pending, scout.fresh_failures(regions)])
        pending = pending[~regions.contain(pending)]
    return Search(regions, len(regions) > 0, scout.warnings)


def spread_out(points: np.ndarray, regions: Regions, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Some points and the rest: the likeliest first, then each time the one least like those before and the regions."""
    space = regions.space
    states, active = space.states(points), points * space.active
    lengths = np.linalg.norm(active, axis=1)
    directions = active / np.maximum(lengths, 1e-300)[:, None]
    known = regions.centres / np.maximum(np.linalg.norm(regions.centres, axis=1), 1e-300)[:, None]
    likeness = np.where(regions.allow(states), directions @ known.T, -1).max(axis=1, initial=-1.0)
    order = [int(np.argmin(lengths**2 / 2 - space.log_probability(states)))]
    while len(order) < min(count, len(points)):
        same_states = (states == states[order[-1]]).all(axis=1)
        likeness = np.maximum(likeness, directions @ directions[order[-1]] - 0.5 * ~same_states)
        likeness[order] = np.inf
        order.append(int(np.argmin(likeness)))
    return points[order], np.delete(points, order, axis=0)


def in_other_states(regions: Regions, notable_pf: float) -> np.ndarray:
    """Each centre with one variable in another state, moved to where a failure there would add `notable_pf`."""
    space, notable = regions.space, np.log(notable_pf)
    lengths, points = np.maximum(np.linalg.norm(regions.centres, axis=1), 1e-9), [regions.centres[:0]]
    for variable, probabilities in enumerate(space.probabilities):
        for state in range(len(probabilities)):
            pins = np.where(np.arange(len(space.discrete)) == variable, state, regions.pins)
            log_tail = notable - space.log_probability(pins)
            beta = np.maximum(-special.ndtri_exp(np.minimum(log_tail, 0)), 0)
            tried = (log_tail < 0) & (regions.pins[:, variable] != state)
            # A likelier state may fail further out, and a rarer one may do so just in front of the centre.
            for stretch in (beta / lengths, np.minimum(beta / lengths, 1 - _LEAST_MOVE)):
                points.append(space.with_states(regions.centres * stretch[:, None], pins)[tried])
    return np.vstack(points)


class Scout:
    """Draws failing points. So far out a variable may take a value that the model refuses; it then stays closer."""

    def __init__(self, limit: LimitState, generator: np.random.Generator) -> None:
        self.limit, self.generator = limit, generator
        self.reach_sd = _REACH_SCALES * FIRST_SCALES[-1]
        self.warnings: list[Doubt] = []
        self._tried_all_states = False

    def first_failures(self) -> np.ndarray:
        found = np.empty((0, self.limit.dimensions))
        for scale in FIRST_SCALES:
            found = np.vstack([found, self.widened_failures(scale, _ROUND_ROWS)])
            if len(found) >= _ENOUGH_FAILURES:
                break
        if not len(found) and self.limit.rows_left >= _LAST_RESORT_ROWS:
            return self.widened_failures(FIRST_SCALES[-2], _LAST_RESORT_ROWS)
        return found

    def fresh_failures(self, regions: Regions) -> np.ndarray:
        """From where a further region of their size would lie, and from in front of them, where a jump would."""
        rows = _ROUND_ROWS + _ROWS_FOR_A_REGION * len(regions)
        known_pf = np.exp(regions.log_pf).sum()
        scale = revealing_scale(known_pf, _HIT_RATE)
        at_corners = self.widened_failures(min(_CORNER_WIDENING * scale, FIRST_SCALES[-1]), _ROUND_ROWS)
        widened = np.vstack([at_corners, self.widened_failures(scale, rows)])
        in_front = Mixture.around(regions, COVERING).draw(_ROUND_ROWS, self.generator)
        in_front = np.vstack([in_front, in_other_states(regions, _NOTABLE_SHARE * known_pf)])
        if not self._tried_all_states:
            most = min(_MOST_COMBINATIONS, self.limit.rows_left // 4)
            in_front, self._tried_all_states = np.vstack([in_front, self._in_all_states(regions, most)]), True
        try:
            return np.vstack([widened, in_front[self.limit.probe(in_front) < 0]])
        except ModelError:
            return widened

    def _in_all_states(self, regions: Regions, most: int) -> np.ndarray:
        """Just in front of the furthest likely centre, in every combination of states, or else in `most` of them."""
        space = regions.space
        sizes = [len(each) for each in space.probabilities]
        if len(sizes) < 2:
            return regions.centres[:0]
        states = space.any_states(most, self.generator) if math.prod(sizes) > most else np.array([*np.ndindex(*sizes)])
        notable = np.log(_NOTABLE_SHARE) + special.logsumexp(regions.log_pf)
        states = states[space.log_probability(states) > notable]
        centre = max(
            regions.centres[regions.log_pf > notable], key=lambda each: each @ each, default=regions.centres[0]
        )
        return space.with_states(np.tile((1 - _LEAST_MOVE) * centre, (len(states), 1)), states)

    def widened_failures(self, scale: float, rows: int) -> np.ndarray:
        while True:
            reach_sd = min(_REACH_SCALES * max(scale, FIRST_SCALES[0]), self.reach_sd)
            points = self.limit.space.widened(rows, scale, reach_sd, self.generator)
            try:
                return points[self.limit.probe(points) < 0]
            except ModelError as error:
                if reach_sd <= _LEAST_REACH_SD:
                    raise
                self.reach_sd = max(0.75 * reach_sd, _LEAST_REACH_SD)
                self.warnings = [
                    Doubt(
                        "limited_reach",
                        f"The search for failure regions stayed within {self.reach_sd:.2g} standard normal units of "
                        f"each variable's median, as the model refuses values further out: {error}",
                    )
                ]
