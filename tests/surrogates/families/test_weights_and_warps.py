import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LinearRegression

import surrogates
from surrogates.families.output_warp import backward, forward


def test_a_weighted_polynomial_is_weighted_least_squares(training):
    weights = np.random.default_rng(0).exponential(size=len(training.inputs))
    peer = LinearRegression().fit(*training, weights).predict(training.inputs)
    for solver in ("direct", "gradient_descent"):
        ours = surrogates.PolynomialRegressor(1, solver=solver).fit(*training, sample_weight=weights)
        assert ours.predict(training.inputs) == pytest.approx(peer, rel=1e-6)


@pytest.mark.parametrize(
    "estimator",
    [
        surrogates.SparsePolynomialRegressor(),
        surrogates.GaussianProcessRegressor(max_noise=10.0),
        surrogates.NeuralRegressor(depth=1, width=4, max_iterations=50, validation_fraction=0.0),
        surrogates.BoostedTreesRegressor(max_trees=60, shrinkage=0.1, max_leaves=3),
    ],
    ids=lambda each: type(each).__name__,
)
def test_where_rows_disagree_the_fit_is_their_weighted_mean(estimator):
    places = np.linspace(0, 1, 40)
    inputs, values = np.tile(places, 2)[:, None], np.concatenate([places, places + 1])
    fitted = estimator.fit(inputs, values, sample_weight=np.repeat([9.0, 1.0], 40))
    assert np.mean(fitted.predict(places[:, None]) - places) == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize("weights", [[1, 1], [1, -1, 1], [0, 0, 0], [1, np.nan, 1]])
def test_impossible_weights_are_refused(weights):
    with pytest.raises(surrogates.SurrogateError, match="sample_weight"):
        surrogates.PolynomialRegressor(1).fit([[0], [1], [2]], [0, 1, 2], sample_weight=weights)


@given(st.lists(st.floats(0.02, 50), min_size=3, max_size=8), st.lists(st.floats(-5, 15), min_size=1, max_size=9))
def test_a_warp_rises_and_can_be_undone(slopes, values):
    warp, values = np.array([np.arange(len(slopes)) ** 1.2, slopes]), np.sort(values)
    assert (np.diff(forward(values, warp)) >= -1e-12).all()
    assert backward(forward(values, warp), warp) == pytest.approx(values, abs=1e-8)


def test_a_warped_output_straightens_a_plateau():
    inputs = np.random.default_rng(0).uniform(size=(2150, 3))
    heat = inputs.sum(axis=1) + inputs[:, 0] * inputs[:, 1]
    values = heat - 0.15 * np.tanh((heat - 1.7) / 0.17)
    fits = (
        surrogates.GaussianProcessRegressor(warp_outputs=warp).fit(inputs[:150], values[:150]) for warp in (False, True)
    )
    plain, warped = (np.std(each.predict(inputs[150:]) - values[150:]) for each in fits)
    assert warped < plain / 2
