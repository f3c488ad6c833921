import numpy as np
import pytest
import torch
from sklearn.utils.estimator_checks import check_estimator

from surrogates import NeuralRegressor
from surrogates.families.neural import ACTIVATIONS
from surrogates.scores import cost
from surrogates.search.optuna_search import fit


def test_it_is_a_scikit_learn_estimator():
    small = NeuralRegressor(depth=1, width=8, optimizer="adam", max_iterations=20, learning_rate=0.05)
    assert len(check_estimator(small, on_skip=None)) > 40


def test_lbfgs_is_far_more_accurate_than_adam_on_smooth_data(training, validation):
    costs = {
        name: cost(
            fit(NeuralRegressor(2, 16, optimizer=name, max_iterations=400), training, validation), validation, training
        )
        for name in ("lbfgs", "adam")
    }
    assert costs["lbfgs"] < 2e-5
    assert costs["lbfgs"] < costs["adam"] / 10


@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_numpy_predicts_what_torch_trained(training, validation, activation):
    fitted = fit(NeuralRegressor(2, 8, activation, max_iterations=10), training, validation)
    assert cost(fitted, validation, training) == pytest.approx(fitted.history_[-1].validation_cost, rel=1e-4)


def test_early_stopping_keeps_the_best_weights(training, validation):
    noisy = training._replace(outputs=training.outputs * np.random.default_rng(0).normal(1, 0.3, (300, 2)))
    fitted = fit(NeuralRegressor(patience=2, max_iterations=5000), noisy, validation)
    costs = [checkpoint.validation_cost for checkpoint in fitted.history_]
    assert len(costs) == np.argmin(costs) + 3 < 20
    assert cost(fitted, validation, noisy) == pytest.approx(min(costs), rel=1e-4)


def test_the_seed_alone_decides_the_weights(training):
    state = torch.get_rng_state()
    first, again, other = (
        NeuralRegressor(1, 4, max_iterations=5, random_state=seed).fit(*training).predict(training.inputs)
        for seed in (0, 0, 1)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert torch.equal(state, torch.get_rng_state())


def test_an_ensemble_is_the_mean_of_networks_that_differ(training, validation):
    one, two = (NeuralRegressor(1, 8, "tanh", max_iterations=50, members=count).fit(*training) for count in (1, 2))
    arrays, scaled = two.arrays_, (validation.inputs - two.input_mean_) / two.input_scale_
    hidden = np.tanh(scaled @ arrays["weight_0_of_1"] + arrays["bias_0_of_1"])
    second = (hidden @ arrays["weight_1_of_1"] + arrays["bias_1_of_1"]) * two.output_scale_ + two.output_mean_
    assert two.predict(validation.inputs) == pytest.approx((one.predict(validation.inputs) + second) / 2)
    assert second != pytest.approx(one.predict(validation.inputs), rel=1e-4)
    assert two.history_ == one.history_
