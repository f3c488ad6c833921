"""The boundary beyond which a model gives no output: where its structure collapses, or its function has no number."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from .families.two_regimes.boundary import Boundary, boundary_terms, fit_boundary

COLLAPSE, NO_RESULT = "collapse", "no_result"  # the kinds of boundary
COLLAPSED = "collapsed"  # the column of predictions
_MOST_ROWS = 4000
_SMALLEST_SHARE = 0.01  # of an input's least value in training: its logarithm goes on as a line below that
_USEFUL_LOSS = 0.6  # of the loss of guessing from the share of rows alone


class OutputBoundary(NamedTuple):
    """A probit regression on the inputs, or on the logarithms of those that are positive.

    A product such as load / (stiffness · length²) is a plane in logarithms, and a plane extrapolates soundly from a
    handful of rows. A curved boundary is taken only if it predicts the rows left out clearly better.

    Attributes
    ----------
    floors
        For each input that is taken as its logarithm, the value below which that is continued as a line; else 0.
    sizes
        The sd of each polynomial over the rows.
    record
        The `ranges` of the inputs, the counts of `rows` and of those `beyond`, and the errors on test rows.
    """

    shape: Boundary
    floors: np.ndarray
    centre: np.ndarray
    spread: np.ndarray
    sizes: np.ndarray
    record: Mapping[str, Any]

    @classmethod
    def fitted(cls, inputs: np.ndarray, is_beyond: np.ndarray, most_rows: int = _MOST_ROWS) -> tuple[Self, np.ndarray]:
        """The boundary that best predicts each row when that is left out, and those rows' `sigmas`."""
        some = _thinned(is_beyond, most_rows)
        inputs, is_beyond, found = inputs[some], is_beyond[some], []
        lowest, varying = inputs.min(axis=0), np.flatnonzero(np.ptp(inputs, axis=0))
        for floors in [0 * lowest, _SMALLEST_SHARE * lowest.clip(0)][: 1 + (lowest > 0).any()]:
            warped = _warped(inputs, floors)
            centre, spread = warped.mean(axis=0), np.where(np.ptp(warped, axis=0), warped.std(axis=0), 1)
            shape, left_out = fit_boundary(scaled := (warped - centre) / spread, is_beyond, varying)
            sizes = np.maximum(_polynomials(shape, scaled).std(axis=0), 1e-12)
            found.append((log_loss(left_out, is_beyond), cls(shape, floors, centre, spread, sizes, {}), left_out))
        loss, best, left_out = min(found, key=lambda each: each[0])
        guess = np.full(len(inputs), special.ndtri(is_beyond.mean()))
        record = {"rows": len(inputs), "beyond": int(is_beyond.sum())}
        return best._replace(record=record | {"is_clear": loss < _USEFUL_LOSS * log_loss(guess, is_beyond)}), left_out

    def tested(self, seems_beyond: np.ndarray, is_beyond: np.ndarray) -> Self:
        """With the counts of rows that it was not fitted to, and of those that it put on the wrong side."""
        errors = {"missed": int((is_beyond & ~seems_beyond).sum()), "false": int((seems_beyond & ~is_beyond).sum())}
        return self._replace(
            record={**self.record, "test": {"rows": len(is_beyond), "beyond": int(is_beyond.sum()), **errors}}
        )

    def reserve(self, inputs: np.ndarray) -> np.ndarray:
        """A continuous margin that is below 0 beyond the boundary. Its sd over the training rows is about 1."""
        return -self.shape.side * (_polynomials(self.shape, self._scaled(inputs)) / self.sizes).min(axis=1)

    def sigmas(self, inputs: np.ndarray) -> np.ndarray:
        """How surely each row lies beyond: Φ of this is its probability."""
        return self.shape.sigmas(self._scaled(inputs))

    def _scaled(self, inputs: np.ndarray) -> np.ndarray:
        return (_warped(inputs, self.floors) - self.centre) / self.spread

    def to_arrays(self) -> dict[str, np.ndarray]:
        return self.shape._asdict() | {name: getattr(self, name) for name in self._fields[1:-1]}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], record: Mapping[str, Any]) -> Self:
        shape = Boundary(*(arrays[name] for name in Boundary._fields))
        return cls(shape, arrays["floors"], arrays["centre"], arrays["spread"], arrays["sizes"], record)


def log_loss(sigmas: np.ndarray, is_beyond: np.ndarray) -> float:
    return float(-special.log_ndtr(np.where(is_beyond, sigmas, -sigmas)).sum())


def _thinned(is_beyond: np.ndarray, most_rows: int) -> np.ndarray:
    """Every so many rows of each side, with at least one of each."""
    step = -(-len(is_beyond) // most_rows)
    return np.sort(np.concatenate([np.flatnonzero(side)[::step] for side in (is_beyond, ~is_beyond)]))


def _polynomials(shape: Boundary, scaled: np.ndarray) -> np.ndarray:
    return boundary_terms(scaled[:, shape.columns], shape.degree.item()) @ shape.means.T


def _warped(inputs: np.ndarray, floors: np.ndarray) -> np.ndarray:
    warped, least = np.array(inputs, float), floors[floors > 0]
    own = warped[:, floors > 0]
    warped[:, floors > 0] = np.log(np.maximum(own, least)) + np.minimum(own / least - 1, 0)
    return warped
