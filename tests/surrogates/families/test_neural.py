import numpy as np
import pytest
import torch
from scipy import optimize
from sklearn.utils.estimator_checks import check_estimator

from surrogates import NeuralRegressor
from surrogates.families.lbfgs import descent
from surrogates.families.neural import ACTIVATIONS
from surrogates.families.neural_training import _Network, _tensors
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


@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_the_gradient_is_that_of_autograd(activation):
    generator = np.random.default_rng(0)
    rows = generator.normal(size=(40, 3)), generator.normal(size=(40, 2)), generator.uniform(0.5, 2, 40)
    network = _Network(NeuralRegressor(3, 5, activation, regularization=0.7), rows, generator)
    found, gradient = network.cost_and_gradient(_tensors(rows))
    vector, (values, outputs, weights) = network.vector.double().requires_grad_(), map(torch.tensor, rows)
    layers = network.layers(vector)
    for index, (weight, bias) in enumerate(layers):
        values = (getattr(torch.nn.functional, activation)(values) if index else values) @ weight + bias
    squares = weights @ (values - outputs).square().sum(1) + 0.7 * sum(weight.square().sum() for weight, _ in layers)
    (expected := squares / (2 * 2 * weights.sum())).backward()
    assert found == pytest.approx(expected.item(), rel=1e-5)
    assert gradient.numpy() == pytest.approx(vector.grad.numpy(), abs=1e-5)


def test_lbfgs_needs_no_more_steps_than_scipys():
    start, objective = np.full(30, -1.2), lambda point: (optimize.rosen(point), optimize.rosen_der(point))
    peer = optimize.minimize(objective, start, jac=True, method="L-BFGS-B", options={"maxcor": 50})
    points = list(descent(objective, start))
    assert points[-1] == pytest.approx(np.ones(30), abs=1e-10)
    assert sum(optimize.rosen(point) > peer.fun for point in points) < 1.1 * peer.nit
