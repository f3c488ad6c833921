"""Fitting the importance density to the failure regions of one setting, or of a whole curve."""

from dataclasses import dataclass, field

import numpy as np

from datagen.doubts.record import Doubt

from .failure_regions import FIRST_SCALES, find_regions
from .limit_state import LimitState
from .mixture import ALONG_A_CURVE, FOCUSED, Mixture
from .regions import Regions

_FIT_ROWS, _FIT_ROWS_OF_CURVE, _FIT_ROWS_FOR_A_REGION, _FIT_ROWS_FOR_A_DIMENSION = 500, 2000, 30, 10
_FEWEST_FITS, _MOST_FITS = 2, 4
_FEWEST_EFFECTIVE_ROWS, _FEWEST_EFFECTIVE_SHARE = 5, 0.01
_POPULATION_ROUNDS, _POPULATION_ROWS, _POPULATION_CENTRES = 4, 4000, 40
_TEMPERING = 0.5


@dataclass(frozen=True)
class Proposal:
    """`trusted` is False if the mixture may leave out a part of failure. `regions` are those of each anchor setting."""

    mixture: Mixture
    trusted: bool
    regions: dict[int, Regions]
    warnings: list[Doubt] = field(default_factory=list)


def fit_proposal(limit: LimitState, known_failures: dict[int, np.ndarray], generator: np.random.Generator) -> Proposal:
    """A density that serves the anchor settings in `known_failures` equally well. Plain if none fails."""
    searches = find_regions(limit, known_failures, generator)
    regions = {index: search.regions for index, search in searches.items()}
    warnings = [warning for search in searches.values() for warning in search.warnings][:1]
    found = [index for index in regions if len(regions[index])]
    pulls, rows = (ALONG_A_CURVE, _FIT_ROWS_OF_CURVE) if len(limit) > 1 else (FOCUSED, _FIT_ROWS)
    mixture = Mixture.around(Regions.none(limit.space), pulls)
    if not found:
        return Proposal(mixture, False, regions, warnings)
    for count, index in enumerate(found, 1):
        mixture = mixture.joined(Mixture.around(regions[index], pulls), 1 / count)
    anchors = limit.at(found)
    if limit.space.posterior is not None:
        mixture, rows = _follow_weights(anchors, mixture, generator), _POPULATION_ROWS
    rows += _FIT_ROWS_FOR_A_REGION * len(mixture.regions) + _FIT_ROWS_FOR_A_DIMENSION * limit.dimensions
    for done in range(1, _MOST_FITS + 1):
        points, scores = _failing_shares(anchors, mixture, rows, generator)
        if scores.any():
            mixture = mixture.refitted(points, scores.sum(axis=0))
        effective_rows = np.divide(1, np.square(scores).sum(axis=1), out=np.zeros(len(found)), where=scores.any(axis=1))
        needed = np.maximum(_FEWEST_EFFECTIVE_ROWS, _FEWEST_EFFECTIVE_SHARE * np.count_nonzero(scores, axis=1))
        fits = bool((effective_rows >= needed).all())
        if done >= _FEWEST_FITS:
            if fits:
                break
            rows *= 3  # a narrow region is seldom hit
    return Proposal(mixture, fits and all(searches[index].complete for index in found), regions, warnings)


def _failing_shares(
    anchors: LimitState, mixture: Mixture, rows: int, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Points from the mixture, and each one's share (anchors, rows) of each anchor's Pf."""
    points, weights = mixture.sample(rows, generator)
    scores = weights * (anchors.evaluate(points, searching=True).values < 0)
    return points, scores / np.maximum(scores.sum(axis=1, keepdims=True), 1e-300)


def _follow_weights(anchors: LimitState, mixture: Mixture, generator: np.random.Generator) -> Mixture:
    """Population Monte Carlo (Cappé et al. 2004), as after a calibration the design points need not be where Pf is.

    Each round puts centres on failing points drawn by weight. The first uses widened points, and all but the last
    flatten the weights, so that no part of failure is lost early.
    """
    space, at_design_points = anchors.space, mixture
    points = np.vstack([space.widened(_POPULATION_ROWS, scale, 8, generator) for scale in FIRST_SCALES[:2]])
    states = space.states(points)
    density = np.exp(space.log_probability(states) - np.square(points * space.active).sum(axis=1) / 2)
    shares = (anchors.evaluate(points, searching=True).values < 0) * space.weights(points) * density
    for done in range(1, _POPULATION_ROUNDS + 1):
        wanted = shares ** (_TEMPERING if done < _POPULATION_ROUNDS else 1)
        wanted = (wanted / np.maximum(wanted.sum(axis=1, keepdims=True), 1e-300)).sum(axis=0)
        if wanted.any():
            drawn = points[generator.choice(len(points), _POPULATION_CENTRES, p=wanted / wanted.sum())]
            pins = space.states(drawn)
            population = Regions(space, drawn * space.active, pins)
            even = np.full(len(drawn), 1 / len(drawn))
            mixture = Mixture(population, even, mixture.pulls).joined(at_design_points, 0.2)
        if done < _POPULATION_ROUNDS:
            points, shares = _failing_shares(anchors, mixture, _POPULATION_ROWS, generator)
    return mixture
