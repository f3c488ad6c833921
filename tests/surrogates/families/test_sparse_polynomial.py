import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator

from surrogates import SparsePolynomialRegressor


def test_it_is_a_scikit_learn_estimator():
    assert len(check_estimator(SparsePolynomialRegressor(), on_skip=None)) > 40


def ishigami(points):
    a, b, c = points.T
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def test_ishigami_is_learned_to_rounding_and_its_weights_give_the_exact_variance():
    inputs, fresh = np.random.default_rng(0).uniform(-np.pi, np.pi, (2, 400, 3))
    inputs[:2] = [[-np.pi], [np.pi]]
    fitted = SparsePolynomialRegressor().fit(inputs, ishigami(inputs))
    assert fitted.predict(fresh) == pytest.approx(ishigami(fresh), abs=1e-9)
    variance = np.square(fitted.arrays_["weights"][1:] * fitted.output_scale_).sum()
    assert variance == pytest.approx(49 / 8 + 0.1 * np.pi**4 / 5 + 0.01 * np.pi**8 / 18 + 0.5)


@pytest.mark.parametrize("seed", range(5))
def test_each_output_finds_its_few_terms_among_many_inputs(seed):
    generator = np.random.default_rng(seed)
    inputs, fresh = generator.uniform(1, 3, (2, 150, 20))
    first, second, third = generator.permutation(20)[:3]

    def truth(x):
        return np.column_stack([x[:, first] ** 5 * x[:, second], x[:, third] ** 3 - x[:, first]])

    fitted = SparsePolynomialRegressor().fit(inputs, truth(inputs))
    assert fitted.predict(fresh) == pytest.approx(truth(fresh), abs=1e-8)


def test_noise_is_not_fitted():
    generator = np.random.default_rng(0)
    inputs = generator.uniform(0, 1, (300, 6))
    fitted = SparsePolynomialRegressor().fit(inputs, inputs[:, 0] + generator.normal(0, 0.1, 300))
    assert len(fitted.arrays_["powers"]) < 6


def test_an_input_with_two_values_is_a_straight_line_between_them():
    generator = np.random.default_rng(0)
    inputs = np.column_stack([generator.integers(0, 2, 80), generator.uniform(0, 1, 80), np.full(80, 0.1)])
    fitted = SparsePolynomialRegressor().fit(inputs, np.exp(inputs.sum(axis=1)))
    assert fitted.arrays_["powers"].max(axis=0)[[0, 2]].tolist() == [1, 0]


def test_many_small_effects_are_found_before_interactions_that_fit_noise():
    inputs, rank = np.random.default_rng(0).random((2300, 30)), np.arange(1, 31)
    outputs = (np.sin(2.5 * inputs + rank) / rank**0.7).sum(axis=1) + 2 * inputs[:, 3] * inputs[:, 17]
    fitted = SparsePolynomialRegressor().fit(inputs[:300], outputs[:300])
    assert fitted.score(inputs[300:], outputs[300:]) > 0.9995
