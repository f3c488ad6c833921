"""A mixture of normal densities, fitted to draws."""

import warnings

import numpy as np

Fitted = tuple[np.ndarray, np.ndarray, np.ndarray]  # shares, centres and Cholesky factors

_COMPONENTS = (1, 2, 4, 8, 16)
_MAX_FITTED_ROWS = 20_000


def fit_mixture(points: np.ndarray, effective_rows: float, seed: int) -> Fitted:
    """The one with the best Bayesian information criterion."""
    from sklearn.mixture import GaussianMixture  # slow to import

    points = points[np.random.default_rng(seed).permutation(len(points))[:_MAX_FITTED_ROWS]]
    mean, sd, rows = points.mean(axis=0), points.std(axis=0) + 1e-12, min(effective_rows, len(points))
    scaled, size = (points - mean) / sd, (len(mean) + 1) * (len(mean) + 2) / 2
    with warnings.catch_warnings(action="ignore"):  # each step of the fit keeps the draws' mean and covariance
        fits = [GaussianMixture(count, random_state=seed % 2**32, tol=1e-4).fit(scaled) for count in _COMPONENTS]
    best = min(fits, key=lambda fit: size * fit.n_components * np.log(rows) - 2 * rows * fit.score(scaled))
    return best.weights_, mean + sd * best.means_, sd[:, None] * np.linalg.cholesky(best.covariances_)
