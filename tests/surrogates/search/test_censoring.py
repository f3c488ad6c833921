import numpy as np
import pytest
from scipy import optimize, stats

from surrogates import PolynomialRegressor, SurrogateError
from surrogates.scores import CensoredSplit, scores
from surrogates.search.fitting import fit


def censored(noise, share=0.4):
    generator = np.random.default_rng(0)
    inputs = generator.uniform(size=(300, 2))
    values = 1 + inputs @ [3, 1] + generator.normal(0, noise, len(inputs))
    end = np.quantile(values, 1 - share)
    return CensoredSplit(inputs, np.minimum(values, end)[:, None], values >= end)


def test_a_line_is_the_tobit_estimate():
    inputs, outputs, is_bound = rows = censored(0.8)

    def misfit(point):
        law = stats.norm(point[0] + inputs @ point[1:3], np.exp(point[3]))
        return -np.where(is_bound, law.logsf(outputs[:, 0]), law.logpdf(outputs[:, 0])).sum()

    tobit = optimize.minimize(misfit, np.zeros(4)).x
    expected = tobit[0] + inputs @ tobit[1:3]
    assert fit(PolynomialRegressor(1), rows, None).predict(inputs)[:, 0] == pytest.approx(expected, abs=0.02)
    dropped = PolynomialRegressor(1).fit(inputs[~is_bound], outputs[~is_bound]).predict(inputs)[:, 0]
    assert np.abs(dropped - expected).max() > 0.5


def test_without_noise_bounds_do_not_bend_an_exact_fit():
    rows = censored(0)
    assert fit(PolynomialRegressor(2), rows, None).predict([[1, 1]])[0, 0] == pytest.approx(5, rel=1e-6)


def test_only_falling_short_of_a_bound_is_an_error():
    true, predicted = np.array([[300.0], [300], [100], [100]]), np.array([[900.0], [296], [103], [100]])
    found = scores(true, predicted, ["t"], np.array([True, True, False, False]))["t"]
    assert (found["rmse"], found["max_error"]) == (2.5, 4)


def test_bounds_alone_teach_nothing():
    with pytest.raises(SurrogateError, match="only 0 of 300"):
        fit(PolynomialRegressor(1), censored(0, 1), None)
