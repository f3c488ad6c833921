"""Subset simulation (Au and Beck 2001), with levels that a pilot run fixes in advance.

With fixed levels, each first-level sample and all the chains that descend from it form one independent, unbiased
estimate (Botev and Kroese 2012). Their scatter holds all correlation, within chains and between levels.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .limit_state import LimitState

_PILOT_ROWS = 1000
_LEVEL_SHARE = 0.1
_MAX_LEVELS = 15
_MAX_CHAIN_STATES = 50
_BEST_ACCEPTANCE = 0.44


@dataclass
class Level:
    """Samples with a margin of at most `threshold` each start a chain of `states`, with proposals of size `step`."""

    threshold: float
    states: int
    step: float


class _Samples(NamedTuple):
    normal: np.ndarray
    margins: np.ndarray
    outside: np.ndarray
    flagged: np.ndarray
    collapsed: np.ndarray
    roots: np.ndarray


def choose_levels(limit: LimitState, generator: np.random.Generator) -> list[Level] | None:
    """Levels that each keep about a tenth of the samples, or None if they never reach a failure."""
    samples = _first_level(limit, _PILOT_ROWS, generator, pilot=True)
    levels: list[Level] = []
    while np.mean(samples.margins < 0) < 2 * _LEVEL_SHARE:
        ordered = np.sort(samples.margins)
        below_largest = int(np.searchsorted(ordered, ordered[-1]))  # a plateau cannot be a level
        if below_largest == 0 or len(levels) == _MAX_LEVELS or ordered[below_largest - 1] < 0:
            return levels if ordered[0] < 0 else None
        rank = min(max(int(_LEVEL_SHARE * len(ordered)), int(np.searchsorted(ordered, 0))), below_largest - 1)
        threshold = float(ordered[rank])
        states = int(np.clip(round(_PILOT_ROWS / np.count_nonzero(ordered <= threshold)), 2, _MAX_CHAIN_STATES))
        levels.append(Level(threshold, states, levels[-1].step if levels else 0.6))
        samples = _next_level(limit, samples, levels[-1], generator, pilot=True)
    return levels


def scores(
    limit: LimitState, levels: list[Level], roots: int, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The arguments of `Sums.add` after the weights, with each root as a sample."""
    samples, weight, safe = _first_level(limit, roots, generator, pilot=False), 1.0, np.zeros(roots)
    for level in levels:
        safe += weight * np.bincount(samples.roots, samples.flagged & (samples.margins > level.threshold), roots)
        samples, weight = _next_level(limit, samples, level, generator, pilot=False), weight / level.states
    failed = weight * (samples.margins < 0)
    estimates = np.bincount(samples.roots, failed, roots)
    from_outside = np.bincount(samples.roots, failed * samples.outside, roots)
    safe += np.bincount(samples.roots, (weight - failed) * samples.flagged, roots)
    failing = np.bincount(samples.roots, failed * samples.flagged, roots)
    from_collapse = np.bincount(samples.roots, failed * samples.collapsed, roots)
    return estimates[None], from_outside[None], np.array([safe, failing])[:, None], from_collapse[None]


def _first_level(limit: LimitState, rows: int, generator: np.random.Generator, pilot: bool) -> _Samples:
    normal = generator.standard_normal((rows, limit.dimensions))
    found = limit.evaluate(normal, searching=pilot)
    return _Samples(normal, found.values[0], found.outside[0], found.flagged[0], found.collapsed[0], np.arange(rows))


def _next_level(
    limit: LimitState, samples: _Samples, level: Level, generator: np.random.Generator, pilot: bool
) -> _Samples:
    """Conditional sampling (Papaioannou et al. 2015), which works in any number of dimensions. A pilot tunes `step`."""
    chain = [_Samples(*(part[samples.margins <= level.threshold] for part in samples))]
    for index in range(1, level.states):
        last = chain[-1]
        proposed = np.sqrt(1 - level.step**2) * last.normal + level.step * generator.standard_normal(last.normal.shape)
        margins, *marks = (part[0] for part in limit.evaluate(proposed, searching=pilot))
        moves = margins <= level.threshold
        normal = np.where(moves[:, None], proposed, last.normal)
        outside, flagged, collapsed = np.where(moves, marks, (last.outside, last.flagged, last.collapsed))
        chain.append(_Samples(normal, np.where(moves, margins, last.margins), outside, flagged, collapsed, last.roots))
        if pilot:
            level.step = min(level.step * float(np.exp(2 * (moves.mean() - _BEST_ACCEPTANCE) / np.sqrt(index))), 1)
    return _Samples(*map(np.concatenate, zip(*chain, strict=True)))
