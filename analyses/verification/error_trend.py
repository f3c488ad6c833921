"""The smooth part of a surrogate's error, from a few true runs."""

import numpy as np

_ROWS_FOR_A_TERM = 3
_BLOCK_ROWS = 2**15
_PENALTIES = np.geomspace(1e-3, 1e5, 17)
_WORTHWHILE = 0.8  # of the variance: a trend that leaves more is not used


def error_trend(features: np.ndarray, rows: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A ridge regression of the `errors` at `rows` on the features, up to their products.

    Returns its value at every row, and its leave-one-out residuals.
    """
    mean, sd, count = features[rows].mean(axis=0), features[rows].std(axis=0) + 1e-30, features.shape[1]
    first, second = np.triu_indices(count)
    room = len(rows) // _ROWS_FOR_A_TERM - count
    kept = slice(None) if len(first) <= room else (first == second) & (count <= room)

    def terms(at: np.ndarray | slice) -> np.ndarray:
        scaled = ((features[at] - mean) / sd).clip(-4, 4)  # a parabola is not to be trusted far out
        return np.hstack([scaled, scaled[:, first[kept]] * scaled[:, second[kept]] / 2])

    centre, centred = terms(rows).mean(axis=0), errors - errors.mean()
    left, sizes, right = np.linalg.svd(terms(rows) - centre, full_matrices=False)
    shares = sizes**2 / (sizes**2 + _PENALTIES[:, None])
    leverage = np.minimum(shares @ left.T**2 + 1 / len(rows), 1 - 1e-9)
    residuals = (centred - (shares * (centred @ left)) @ left.T) / (1 - leverage)
    best = int(np.argmin(residuals.var(axis=1)))
    if room < 0 or not residuals[best].var() < _WORTHWHILE * errors.var():
        return np.zeros(len(features)), errors
    slopes = (sizes / (sizes**2 + _PENALTIES[best]) * (centred @ left)) @ right
    blocks = (terms(slice(start, start + _BLOCK_ROWS)) @ slopes for start in range(0, len(features), _BLOCK_ROWS))
    return np.concatenate(list(blocks)) + errors.mean() - centre @ slopes, residuals[best]
