"""The density of greatest entropy that has given fractional moments (Novi Inverardi and Tagliani 2003)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import integrate, special

from datagen.errors import InputError
from datagen.variables.designs import unit_design

_EXPONENT_SETS = 300
_NO_DENSITY = "no density has the moments of these runs. A lower `order` may have one."
_GRID_POINTS = 801
_ITERATIONS = 150
_SETTLED = 1e-13
_NEGLIGIBLE_EDGE = 1e-5  # of the largest density


@dataclass(frozen=True)
class EntropyFit:
    """The density of z = log(y / scale) on a grid. That of y / scale is exp(−Σ coefficient · (y / scale) ** exponent).

    The first exponent is 0. `decays` is False if the density is cut off at an end of the grid.
    """

    z: np.ndarray
    density: np.ndarray
    exponents: np.ndarray
    coefficients: np.ndarray
    decays: bool

    def tails(self) -> tuple[np.ndarray, np.ndarray]:
        """The probabilities below and above each point."""
        below, above = (integrate.cumulative_trapezoid(self.density[::way], initial=0) for way in (1, -1))
        return below / below[-1], above[::-1] / above[-1]

    def quantiles(self, probabilities: np.ndarray) -> np.ndarray:
        below, above = self.tails()
        normal = np.where(below < 0.5, special.ndtri(below + 1e-300), -special.ndtri(above + 1e-300))
        return np.interp(special.ndtri(probabilities), normal, self.z)


def fit_density(
    log_moment: Callable[[np.ndarray], np.ndarray], low: float, high: float, sd: float, order: int, seed: int
) -> EntropyFit:
    """The fit for z from `low` to `high`, whose sd is `sd`. `log_moment` gives log E[exp(α z)] for an array of α.

    For given exponents the problem is convex, and Newton's method solves it. The set with the least entropy wins.
    """
    # From −2 to 2, as in the paper, unless the output is so narrow or wide that those powers could not be told apart.
    largest = np.clip(2 * sd, 0.05, 2) / sd
    exponents = largest * (2 * unit_design("lhs", _EXPONENT_SETS, order, seed) - 1)
    z = np.linspace(low, high, _GRID_POINTS)
    basis, triangle = np.linalg.qr(np.expm1(z[:, None] * exponents[:, None]) - np.expm1(log_moment(exponents))[:, None])
    log_widths = z + np.log(z[1] - z[0])
    weights, entropy = _minimize(basis, log_widths)
    logs = log_widths - (basis @ weights[..., None])[..., 0]
    decays = np.maximum(logs[:, 0], logs[:, -1]) - logs.max(axis=1) < np.log(_NEGLIGIBLE_EDGE)
    usable = np.isfinite(entropy)
    if not usable.any():
        raise InputError(_NO_DENSITY)
    best = int(np.argmin(np.where(decays | ~(usable & decays).any(), entropy, np.inf)))
    coefficients = np.linalg.solve(triangle[best], weights[best])
    constant = entropy[best] - coefficients @ np.exp(log_moment(exponents[best]))
    fine = np.linspace(low, high, 4 * _GRID_POINTS)
    centred = np.expm1(fine[:, None] * exponents[best]) - np.expm1(log_moment(exponents[best]))
    with np.errstate(over="ignore"):
        density = np.exp(fine - centred @ coefficients - entropy[best])
    if not np.isfinite(density).all():  # a spike between the points that it was fitted on
        raise InputError(_NO_DENSITY)
    return EntropyFit(
        fine, density, np.append(0, exponents[best]), np.append(constant, coefficients), bool(decays[best])
    )


def _minimize(basis: np.ndarray, log_widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each set, the minimum over w of log Σ width · exp(−basis · w); infinite where it was not reached."""

    def objective(sets: np.ndarray, trial: np.ndarray) -> np.ndarray:
        return special.logsumexp(log_widths - (basis[sets] @ trial[..., None])[..., 0], axis=1)

    active = np.arange(len(basis))
    weights, minima = np.zeros(basis.shape[::2]), np.full(len(basis), np.inf)
    values = objective(active, weights)
    for _ in range(_ITERATIONS):
        terms = basis[active]
        shares = special.softmax(log_widths - (terms @ weights[active, :, None])[..., 0], axis=1)[:, None]
        means = shares @ terms
        spread = ((terms - means).mT * shares) @ (terms - means)
        step = (np.linalg.pinv(spread, rcond=1e-16, hermitian=True) @ means.mT)[..., 0]
        gain = (step * means[:, 0]).sum(axis=1)
        settled = (np.abs(gain) < _SETTLED) & (np.abs(means[:, 0]).max(axis=1) < 1e-7)
        minima[active[settled]] = values[active[settled]]
        active, step = active[~settled], step[~settled]
        waiting = np.arange(len(active))
        for _ in range(30):
            sets = active[waiting]
            tried = objective(sets, weights[sets] + step[waiting]) if len(sets) else np.empty(0)
            better = tried < values[sets]
            weights[sets[better]] += step[waiting[better]]
            values[sets[better]] = tried[better]
            waiting = waiting[~better]
            step /= 2
        active = np.delete(active, waiting)
        if not len(active):
            break
    return weights, minima
