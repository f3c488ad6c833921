"""The boundary between two regimes: where a polynomial of the inputs changes sign, with its uncertainty.

It is a probit regression by expectation propagation (Minka 2001). Unlike Laplace's method, that gives the right
spread of boundaries when the rows are separable, as a solver's are.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ..monomials import monomials, term_count

_MOST_TERMS = 70
_HIGHEST_DEGREE = 4
_CORNER_ROUNDS = 3
_SWEEPS = 120
_DAMPING = 0.4
_PRIOR_VARIANCES = (1e-4, 1e4, 1e7)  # lowest, first and highest, beside a noise of 1
_WORTH_A_DEGREE = 2.0  # in log probability


class Boundary(NamedTuple):
    """The inputs that it depends on, its degree, and the mean and covariance of each polynomial's coefficients.

    Where all polynomials are positive lies the second regime if `side` is 1, and the first if it is −1.
    """

    columns: np.ndarray
    degree: np.ndarray
    means: np.ndarray
    covariances: np.ndarray
    side: np.ndarray

    def sigmas(self, inputs: np.ndarray) -> np.ndarray:
        """How far each row lies in the second regime: Φ of this is its probability."""
        if self.means.shape[1] != term_count(len(self.columns), self.degree.item()):
            raise ValueError("the boundary does not fit its degree")
        terms = boundary_terms(inputs[:, self.columns], self.degree.item())
        return self.side * _of_all([_z(terms, *each) for each in zip(self.means, self.covariances, strict=True)])


def boundary_terms(inputs: np.ndarray, degree: int) -> np.ndarray:
    return np.column_stack([np.ones(len(inputs)), monomials(inputs, degree).T])


def _z(terms: np.ndarray, mean: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    return terms @ mean / np.sqrt(1 + np.einsum("ij,ij->i", terms @ covariance, terms))


def _of_all(z: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """The z score of being on the positive side of all."""
    return z[0] if len(z) == 1 else special.ndtri_exp(np.minimum(special.log_ndtr(z).sum(axis=0), -1e-300))


def fit_boundary(inputs: np.ndarray, is_second: np.ndarray, columns: np.ndarray) -> tuple[Boundary, np.ndarray]:
    """The shape that best predicts rows left out, and each row's `sigmas` if it were left out."""
    signs, found = np.where(is_second, 1.0, -1.0), []

    def score(candidate: tuple[Boundary, np.ndarray]) -> float:
        boundary, left_out = candidate
        return special.log_ndtr(signs * left_out).sum() - _WORTH_A_DEGREE * boundary.degree.item() * len(boundary.means)

    for degree in range(1, _HIGHEST_DEGREE + 1):
        if degree > 1 and term_count(len(columns), degree) > min(_MOST_TERMS, len(inputs) / 2):
            break
        mean, covariance, agreement = probit(signs[:, None] * boundary_terms(inputs[:, columns], degree))
        found.append(
            (Boundary(columns, np.array([degree]), mean[None], covariance[None], np.ones(1)), signs * agreement)
        )
        if degree > 2 and max(found, key=score) is not found[-1]:
            break
    if max(found, key=score) is not found[0]:
        found += filter(None, (_corner(inputs, signs == side, columns, side) for side in (1.0, -1.0)))
    return max(found, key=score)


def _corner(
    inputs: np.ndarray, is_inside: np.ndarray, columns: np.ndarray, side: float
) -> tuple[Boundary, np.ndarray] | None:
    """Two planes, as where two conditions must both hold. A row outside goes to the plane that is surer of it."""
    terms, signs = boundary_terms(inputs[:, columns], 1), np.where(is_inside, 1.0, -1.0)
    if min(is_inside.sum(), (~is_inside).sum()) < 2:
        return None
    # At first the rows outside are parted across the direction in which they spread more than those inside.
    outside, inside = (np.atleast_2d(np.cov(terms[own, 1:].T)) for own in (~is_inside, is_inside))
    across = np.linalg.eigh(outside - inside)[1][:, -1]
    plane = (terms[:, 1:] @ across > np.median(terms[is_inside, 1:] @ across)).astype(int)
    for _ in range(_CORNER_ROUNDS):
        owns = [is_inside | (plane == index) for index in range(2)]
        means, covariances, agreements = zip(*(probit((signs[:, None] * terms)[own]) for own in owns), strict=True)
        z = np.array([_z(terms, *each) for each in zip(means, covariances, strict=True)])
        for own_z, own, agreement in zip(z, owns, agreements, strict=True):
            own_z[own] = signs[own] * agreement
        plane = z.argmin(axis=0)
    return Boundary(columns, np.array([1]), np.array(means), np.array(covariances), np.array([side])), side * _of_all(z)


def probit(
    terms: np.ndarray, known: tuple[np.ndarray, np.ndarray] | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The posterior of w where terms · w + noise > 0 in all rows, and each row's z score given the others.

    Each coefficient's prior variance follows MacKay's rule, so that terms which do not matter drop out. With `known`,
    the prior has those means and variances instead.
    """
    lowest, first, highest = _PRIOR_VARIANCES
    prior, precisions, pulls = np.full(terms.shape[1], first), np.zeros(len(terms)), np.zeros(len(terms))
    centre, prior = known or (0 * prior, prior)
    for sweep in range(_SWEEPS):
        covariance = np.linalg.inv(np.diag(1 / prior) + (terms.T * precisions) @ terms)
        mean = covariance @ (terms.T @ pulls + centre / prior)
        variance = np.einsum("ij,ij->i", terms @ covariance, terms)
        cavity_variance = variance / np.maximum(1 - precisions * variance, 1e-6)
        cavity_mean = cavity_variance * (terms @ mean / variance - pulls)
        sd = np.sqrt(1 + cavity_variance)
        z = cavity_mean / sd
        hazard = np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))
        curvature = np.clip(hazard * (z + hazard), 0, 1) / sd**2
        shrink = 1 - cavity_variance * curvature
        precisions += _DAMPING * (curvature / shrink - precisions)
        pulls += _DAMPING * ((hazard / sd + cavity_mean * curvature) / shrink - pulls)
        if known is None and _SWEEPS // 6 <= sweep < _SWEEPS * 5 // 6:
            determined = np.maximum(1 - np.diag(covariance) / prior, 1e-6)
            prior = np.clip(np.sqrt(prior * mean**2 / determined), np.maximum(lowest, prior / 2), highest)
    return mean, covariance, z
