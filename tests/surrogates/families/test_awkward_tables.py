"""Tables on which held-out rows cannot show a wild fit."""

import numpy as np
import pytest

from surrogates import GaussianProcessRegressor, SparsePolynomialRegressor


def resistance(points):
    """With the kinks of EN 1993-1-2's yield strength."""
    factor = np.interp(points[:, 0], np.arange(400, 1001, 100), [1, 0.78, 0.47, 0.23, 0.11, 0.06, 0.04])
    return points[:, 1] * factor


@pytest.mark.parametrize(
    "estimator",
    [
        SparsePolynomialRegressor(),
        *(
            GaussianProcessRegressor(kernel, warp_inputs=warp)
            for kernel in ("rbf", "matern52")
            for warp in (False, True)
        ),
    ],
    ids=str,
)
def test_a_fit_to_a_grid_holds_between_its_levels(estimator):
    grid = np.array([(t, area) for t in range(50, 1001, 50) for area in np.linspace(50, 400, 12)])
    between = np.random.default_rng(0).uniform(grid[0], grid[-1], (2000, 2))
    errors = estimator.fit(grid, resistance(grid)).predict(between) - resistance(between)
    assert np.abs(errors).max() < 0.05 * 400


@pytest.mark.parametrize("seed", range(5))
def test_a_sparse_polynomial_does_not_swing_wildly_in_thin_tails(seed):
    x = np.random.default_rng(seed).normal(size=(150, 1))
    within = np.linspace(x.min(), x.max(), 1000)
    predicted = SparsePolynomialRegressor().fit(x, np.tanh(2 * x[:, 0])).predict(within[:, None])
    assert np.abs(predicted - np.tanh(2 * within)).max() < 1  # unchecked, 5 is usual and 300 occurs


@pytest.mark.parametrize("estimator", [SparsePolynomialRegressor(), GaussianProcessRegressor()], ids=str)
def test_copies_of_rows_do_not_make_noise_pass_for_signal(estimator):
    generator = np.random.default_rng(0)
    inputs, fresh = generator.uniform(0, 1, (2, 60, 3))
    noisy = inputs.sum(axis=1) + generator.normal(0, 0.1, 60)
    predicted = estimator.fit(np.tile(inputs, (2, 1)), np.tile(noisy, 2)).predict(fresh)
    assert np.std(predicted - fresh.sum(axis=1)) < 0.05
