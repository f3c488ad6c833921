import numpy as np
import pytest
from sklearn import gaussian_process
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from surrogates import GaussianProcessRegressor
from surrogates.families.gaussian_process_likelihood import (
    KERNELS,
    Hyperparameters,
    cost_and_gradient,
    most_likely,
    warped,
)

GENERATOR = np.random.default_rng(0)
INPUTS = GENERATOR.uniform(-1.7, 1.7, (40, 2))
VALUES = np.sin(2 * INPUTS[:, 0]) * INPUTS[:, 1] + GENERATOR.normal(0, 0.05, 40)
BOX = np.array([INPUTS.min(axis=0), INPUTS.max(axis=0)])


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("bends", [(0, 0), (1.5, -3)])
def test_the_gradient_is_that_of_the_cost(kernel, bends):
    vector = Hyperparameters(2, 0.05, np.array([0.7, 1.9]), np.array(bends, float)).vector()
    above, below = (
        np.array([cost_and_gradient(at, kernel, INPUTS, VALUES, BOX)[0] for at in vector + step * np.eye(6)])
        for step in (1e-5, -1e-5)
    )
    assert cost_and_gradient(vector, kernel, INPUTS, VALUES, BOX)[1] == pytest.approx((above - below) / 2e-5, abs=1e-7)


@pytest.mark.parametrize(("kernel", "nu"), [("matern32", 1.5), ("matern52", 2.5), ("rbf", np.inf)])
def test_scikit_learn_finds_the_same_optimum(kernel, nu):
    start = ConstantKernel() * Matern([0.5, 0.5], nu=nu) + WhiteKernel(0.01, (1e-10, 1))
    peer = gaussian_process.GaussianProcessRegressor(start).fit(INPUTS, VALUES)
    cost = cost_and_gradient(most_likely(kernel, INPUTS, VALUES, BOX, 1, False).vector(), kernel, INPUTS, VALUES, BOX)[
        0
    ]
    assert -40 * (cost + np.log(2 * np.pi) / 2) == pytest.approx(peer.log_marginal_likelihood_value_, abs=0.02)


def test_a_warp_is_a_logarithm_within_its_box_and_straight_beyond():
    box, x = np.array([[1.0], [100.0]]), np.array([[-1], [1], [10], [100], [300.0]])
    logarithm = 1 + 99 / np.log(100) * np.array([-2, 0, np.log(10), np.log(100), np.log(100) + 2])
    assert warped(x, box, np.log([100]))[:, 0] == pytest.approx(logarithm)
    assert warped(x, box, np.zeros(1)) == pytest.approx(x)


def test_warping_learns_a_power_law_far_better():
    inputs, fresh = np.random.default_rng(0).uniform(1, 30, (2, 80, 2))
    fresh = np.clip(fresh, inputs.min(axis=0), inputs.max(axis=0))
    plain, bent = (
        np.std(
            GaussianProcessRegressor("rbf", warp_inputs=warp).fit(inputs, inputs.prod(axis=1) ** -0.3).predict(fresh)
            - fresh.prod(axis=1) ** -0.3
        )
        for warp in (False, True)
    )
    assert bent < plain / 10
