import numpy as np
import pytest

from surrogates import GaussianProcessRegressor, PolynomialRegressor, SparsePolynomialRegressor, SurrogateError
from surrogates.families import gaussian_process, sparse_polynomial


def test_a_polynomial_that_is_too_large_is_refused():
    inputs = np.random.default_rng(0).uniform(size=(10, 6))
    with pytest.raises(SurrogateError, match="5,005 terms, and the limit is 5,000"):
        PolynomialRegressor(9).fit(inputs, inputs[:, 0])


@pytest.mark.parametrize("family", [GaussianProcessRegressor, SparsePolynomialRegressor])
def test_rows_beyond_those_that_a_family_tunes_on_still_average_out_the_noise(family, monkeypatch):
    monkeypatch.setattr(gaussian_process, "MAX_POINTS", 200)
    monkeypatch.setattr(gaussian_process, "_TUNING_ROWS", 200)
    monkeypatch.setattr(sparse_polynomial, "_CHOOSING_ROWS", 200)
    generator = np.random.default_rng(0)
    inputs = generator.uniform(size=(21_000, 2))
    truth = 3 * inputs[:, 0] * inputs[:, 1]
    noisy = truth + generator.normal(0, 0.1, len(truth))
    few, many = (np.std(family().fit(inputs[:rows], noisy[:rows]).predict(inputs) - truth) for rows in (200, 21_000))
    assert many < few / 3
