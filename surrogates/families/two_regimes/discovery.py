"""Finding which rows lie in which regime, from their values alone."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, special, stats

from ..gaussian_process import GaussianProcessRegressor
from ..gaussian_process_likelihood import most_likely
from .boundary import Boundary, boundary_terms, fit_boundary

FEWEST_REGIME_ROWS = 8
_KERNEL = "matern52"
_MOST_BOUNDARY_INPUTS = 8
_IDLE_SCALE = 200  # an input with a longer length scale has no effect
_STEPS_FOLLOWED = 2
_LEAST_GAIN = 12.0  # in log likelihood
_COST_OF_A_TERM = 6.0  # of the boundary, in log likelihood
_ROUNDS = 6
_TAIL_DEGREES = 3  # of Student's t, so that one odd row does not decide
_DECISIVE = 1.5  # a log likelihood ratio that counts as a row's label


class Regimes(NamedTuple):
    """Each row's regime, the boundary, and for rows left out their log likelihood and mean squared error."""

    is_second: np.ndarray
    boundary: Boundary
    likelihood: float
    error: float


def find_regimes(inputs: np.ndarray, values: np.ndarray) -> Regimes | None:
    """For standardized, distinct rows of one output. None if two regimes do not explain them better than one."""
    if len(inputs) < 3 * FEWEST_REGIME_ROWS or not np.ptp(values):
        return None
    box = np.array([inputs.min(axis=0), inputs.max(axis=0)])
    smooth = most_likely(_KERNEL, inputs, values, box, 1.0, True)
    correlation = smooth.correlation(_KERNEL, inputs, box) + smooth.nugget(len(inputs)) * np.eye(len(inputs))
    precision = np.linalg.inv(correlation) / smooth.size
    ranked = np.argsort(smooth.scales)[:_MOST_BOUNDARY_INPUTS]
    columns = np.sort(ranked[smooth.scales[ranked] <= max(_IDLE_SCALE, smooth.scales.min())])
    variances = 1 / np.diag(precision)
    as_one = log_density(precision @ values * variances, variances).sum()
    found = [
        regimes
        for is_second in _likely_steps(inputs[:, columns], values, precision)
        for regimes in _refinements(inputs, values, is_second, columns)
        if regimes.likelihood > as_one + _LEAST_GAIN
    ]
    return max(found, key=_merit, default=None)


def _merit(regimes: Regimes) -> float:
    """The likelihood alone also rewards setting a rough region apart, and the error alone turns on single rows."""
    of_error = -len(regimes.is_second) / 2 * np.log(regimes.error + 1e-300)
    return (regimes.likelihood + of_error) / 2 - _COST_OF_A_TERM * regimes.boundary.means.size


def _likely_steps(inputs: np.ndarray, values: np.ndarray, precision: np.ndarray) -> list[np.ndarray]:
    """The best few ways to part the rows, by how much a step between the parts raises the smooth fit's likelihood."""
    heights, whole = boundary_terms(inputs, 1), values @ precision @ values
    heights = heights if len(values) >= 10 * heights.shape[1] else heights[:, :1]

    def misfit(step: np.ndarray) -> tuple[float, np.ndarray]:
        """rᵀK⁻¹r, with r what the step of the best height leaves, and its derivative by the step."""
        trend = step[:, None] * heights
        weighted = precision @ trend
        height = heights @ np.linalg.lstsq(trend.T @ weighted, weighted.T @ values, rcond=1e-12)[0]
        residual = values - step * height
        pull = precision @ residual
        return float(residual @ pull), -2 * height * pull

    def of_soft_step(coefficients: np.ndarray, terms: np.ndarray) -> tuple[float, np.ndarray]:
        step = special.expit(terms @ coefficients)
        value, slope = misfit(step)
        return value, terms.T @ (slope * step * (1 - step))

    gains: dict[bytes, float] = {}
    planes = set()
    for terms, start in _first_boundaries(inputs, values, precision @ values):
        found = optimize.minimize(of_soft_step, start, (terms,), "L-BFGS-B", jac=True, options={"maxiter": 40})
        is_second = terms @ found.x > 0
        if FEWEST_REGIME_ROWS <= is_second.sum() <= len(values) - FEWEST_REGIME_ROWS:
            left = min(misfit(side.astype(float))[0] for side in (is_second, ~is_second))
            gain = len(values) / 2 * np.log(whole / max(left, 1e-12 * whole)) - terms.shape[1] - heights.shape[1]
            key = (is_second ^ is_second[0]).tobytes()
            gains[key] = max(gain, gains.get(key, -np.inf))
            planes |= {key} if terms.shape[1] == inputs.shape[1] + 1 else set()
    best = sorted((key for key in gains if gains[key] > _LEAST_GAIN), key=lambda key: -gains[key])
    followed = [*best[:_STEPS_FOLLOWED], *[key for key in best if key in planes][:1]]
    return [np.frombuffer(key, bool) for key in dict.fromkeys(followed)]


def _first_boundaries(inputs: np.ndarray, values: np.ndarray, strain: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """Terms and coefficients of planes and quadrics: through the rows that strain the fit, or between values."""
    weights = strain**2 / max(np.sum(strain**2), 1e-300)
    for degree in (1, 2):
        terms = boundary_terms(inputs, degree)
        if degree > 1 and terms.shape[1] > len(values) / 4:
            return
        spread = terms.T @ terms / len(terms) + 1e-6 * np.eye(terms.shape[1])
        starts = list(linalg.eigh((terms.T * weights) @ terms, spread)[1].T[:3])
        above = values[:, None] > np.quantile(values, [0.15, 0.3, 0.5, 0.7, 0.85])
        starts += list(np.linalg.solve(spread, terms.T @ (above - 0.5) / len(terms)).T)
        if degree == 1:
            starts += [np.append(-weights @ inputs @ axis, axis) for axis in np.eye(inputs.shape[1])]
        for start in starts:
            for steepness in (6, -6):  # the step's height varies on one side only, so each side takes a turn
                yield terms, steepness * start / max(np.std(terms @ start), 1e-9)


def _refinements(
    inputs: np.ndarray, values: np.ndarray, is_second: np.ndarray, columns: np.ndarray
) -> Iterator[Regimes]:
    """Fit each regime, move each row to the one that explains it better, and repeat while the likelihood rises."""
    highest = -np.inf
    for _ in range(_ROUNDS):
        if min(is_second.sum(), (~is_second).sum()) < FEWEST_REGIME_ROWS:
            return
        errors, variances = np.stack([_left_out(inputs, values, own) for own in (~is_second, is_second)], axis=1)
        joint, boundary, sigmas = weighed(inputs, log_density(errors, variances), columns)
        if (likelihood := np.logaddexp(*joint).sum()) <= highest:
            return
        error = np.mean(np.sum(special.ndtr([-sigmas, sigmas]) * errors, axis=0) ** 2)
        yield Regimes(is_second, boundary, likelihood, error)
        if np.array_equal(joint[1] > joint[0], is_second):
            return
        is_second, highest = joint[1] > joint[0], likelihood


def weighed(inputs: np.ndarray, densities: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, Boundary, np.ndarray]:
    """From each regime's log density at each row: their joint log probability, the boundary, and left-out sigmas."""
    ratio = densities[1] - densities[0]
    decisive = np.abs(ratio) >= min(_DECISIVE, np.median(np.abs(ratio)))
    boundary, left_out = fit_boundary(inputs[decisive], ratio[decisive] > 0, columns)
    sigmas = boundary.sigmas(inputs)
    sigmas[decisive] = left_out
    return densities + special.log_ndtr([-sigmas, sigmas]), boundary, sigmas


def _left_out(inputs: np.ndarray, values: np.ndarray, own: np.ndarray) -> np.ndarray:
    """Each row's error and its expected variance under the regime of the rows `own`, fitted without that row."""
    process, found = regime_process(inputs[own], values[own]), np.empty((2, len(values)))
    found[:, own], found[:, ~own] = process.left_out(), fresh_errors(process, inputs[~own], values[~own])
    return found


def regime_process(inputs: np.ndarray, values: np.ndarray) -> GaussianProcessRegressor:
    return GaussianProcessRegressor(_KERNEL, warp_inputs=True).fit(inputs, values)


def fresh_errors(process: GaussianProcessRegressor, inputs: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, ...]:
    """And their expected variances."""
    noise = process.arrays_["nugget"][0] * process.arrays_["size"][0] * process.output_scale_[0] ** 2
    return process.predict(inputs) - values, process.uncertainty(inputs)[0] + noise


def log_density(errors: np.ndarray, variances: np.ndarray) -> np.ndarray:
    return stats.t.logpdf(errors, _TAIL_DEGREES, scale=np.sqrt(np.maximum(variances, 1e-8)))
