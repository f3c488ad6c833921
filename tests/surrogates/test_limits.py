import numpy as np
import pytest

from surrogates import GaussianProcessRegressor, PolynomialRegressor, SparsePolynomialRegressor, SurrogateError


@pytest.mark.parametrize(
    ("estimator", "rows", "limit"),
    [
        (PolynomialRegressor(9), 10, "5,005 terms, and the limit is 5,000"),
        (GaussianProcessRegressor(), 5001, "at most 5,000 rows"),
        (SparsePolynomialRegressor(), 20_001, "at most 20,000 rows"),
    ],
)
def test_a_fit_that_is_too_large_is_refused(estimator, rows, limit):
    inputs = np.random.default_rng(0).uniform(size=(rows, 6))
    with pytest.raises(SurrogateError, match=limit):
        estimator.fit(inputs, inputs[:, 0])
