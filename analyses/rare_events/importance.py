"""Fitting the importance density to the failure regions of one setting, or of a whole curve."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .failure_regions import find_regions, merged
from .limit_state import LimitState
from .mixture import Mixture

_FIT_ROWS = 500
_FIT_ROWS_OF_CURVE = 2000
_FEWEST_EFFECTIVE_ROWS = 5
_DEFENSIVE_SHARE = 0.1
_DEFENSIVE_SHARE_OF_CURVE = 0.3  # which also serves the settings whose failure is not rare


@dataclass(frozen=True)
class Proposal:
    """`trusted` is False if the mixture may leave out a part of the failure region."""

    mixture: Mixture
    trusted: bool
    warnings: list[str]


def fit_proposal(
    anchors: LimitState, known_failures: list[np.ndarray], for_curve: bool, generator: np.random.Generator
) -> Proposal | None:
    """A density that serves all settings of `anchors` equally well, or None if no failure is found."""
    searches = [find_regions(anchors.at([index]), known, generator) for index, known in enumerate(known_failures)]
    found = [index for index, regions in enumerate(searches) if len(regions.centres)]
    if not found:
        return None
    centres = merged(np.vstack([searches[index].centres for index in found]))
    likelihood = special.softmax(special.log_ndtr(-np.linalg.norm(centres, axis=1)))
    even = np.full(len(centres), 1 / len(centres))
    if for_curve:
        mixture = Mixture(centres, even, _DEFENSIVE_SHARE_OF_CURVE)
    else:
        mixture = Mixture(centres, (likelihood + even) / 2, _DEFENSIVE_SHARE)
    for _ in range(2):
        normal, weights = mixture.sample(_FIT_ROWS_OF_CURVE if for_curve else _FIT_ROWS, generator)
        scores = weights * (anchors.at(found).evaluate(normal, searching=True).values < 0)
        scores /= np.maximum(scores.sum(axis=1, keepdims=True), 1e-300)
        if scores.any():
            mixture = mixture.refitted(normal, scores.sum(axis=0))
    fits = scores.any(axis=1) & (np.square(scores).sum(axis=1) <= 1 / _FEWEST_EFFECTIVE_ROWS)
    trusted = bool(fits.all()) and all(searches[index].complete for index in found)
    return Proposal(mixture, trusted, [warning for regions in searches for warning in regions.warnings][:1])
