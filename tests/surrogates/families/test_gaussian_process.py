import numpy as np
import pytest
from sklearn import gaussian_process
from sklearn.gaussian_process.kernels import ConstantKernel, Matern
from sklearn.utils.estimator_checks import check_estimator

from surrogates import GaussianProcessRegressor, NeuralRegressor, PolynomialRegressor, Split
from surrogates.prediction_intervals import bounds, half_widths
from surrogates.sampled_region import Support


@pytest.mark.filterwarnings("ignore")
def test_it_is_a_scikit_learn_estimator():
    results = check_estimator(GaussianProcessRegressor(), on_fail=None)
    assert [each["check_name"] for each in results if each["status"] == "failed"] == []


@pytest.mark.parametrize(("kernel", "nu"), [("matern32", 1.5), ("matern52", 2.5), ("rbf", np.inf)])
def test_its_arrays_predict_as_scikit_learn_does(kernel, nu):
    generator = np.random.default_rng(0)
    inputs, fresh = generator.uniform(0, 3, (60, 2)), generator.uniform(0, 3, (9000, 2))
    y = np.sin(2 * inputs[:, 0]) + 0.02 * generator.standard_normal(60)
    ours = GaussianProcessRegressor(kernel).fit(inputs, y)
    size, scales, nugget = (ours.arrays_[name][0] for name in ("size", "scales", "nugget"))
    assert scales[1] > 10 * scales[0]  # the second input is idle
    same = ConstantKernel(size) * Matern(scales * inputs.std(axis=0), nu=nu)
    peer = gaussian_process.GaussianProcessRegressor(same, alpha=nugget * size, optimizer=None, normalize_y=True)
    mean, sd = peer.fit(inputs, y).predict(fresh, return_std=True)
    assert ours.predict(fresh) == pytest.approx(mean, abs=1e-8)
    assert ours.predict(fresh[:9]) == pytest.approx(mean[:9], abs=1e-8)
    assert ours.uncertainty(fresh[:9])[0] == pytest.approx(sd[:9] ** 2, rel=1e-5)


@pytest.mark.parametrize(
    "estimator",
    [PolynomialRegressor(2, log_outputs=True), NeuralRegressor(1, 8, max_iterations=20), GaussianProcessRegressor()],
)
def test_conformal_intervals_cover_fresh_rows(estimator):
    generator = np.random.default_rng(0)

    def rows(count):
        inputs = generator.uniform(0, 1, (count, 2))
        return Split(
            inputs, np.exp(np.abs(inputs[:, :1] - 0.4) * 3 + inputs[:, 1:] * generator.normal(0, 0.1, (count, 1)))
        )

    estimator.fit(*rows(80))
    covered = []
    for _ in range(60):
        fresh = rows(500)
        low, high = bounds(estimator, half_widths(estimator, rows(99)), estimator.predict(fresh.inputs))
        covered.append(np.mean((low <= fresh.outputs) & (fresh.outputs <= high)))
    assert 0.94 < np.mean(covered) < 0.96
    assert half_widths(estimator, rows(18)) == [None]


@pytest.mark.parametrize("count", [100, 5000])
def test_the_support_follows_correlated_columns(count):
    def rows(seed):
        first, noise, third = np.random.default_rng(seed).uniform(0, 1, (3, count))
        return np.column_stack([first, 1000 * first + 50 * noise, third])

    support = Support.around(rows(0))
    assert not support.far(rows(0)).any()
    assert support.far(rows(1)).mean() < 0.02
    assert support.far(np.array([[0.3, 600, 0.5], [0.9, 100, 0.5]])).all()


def test_a_warped_process_predicts_the_same_in_bulk():
    inputs = np.random.default_rng(0).uniform(0.1, 3, (9000, 2))
    fitted = GaussianProcessRegressor(warp_inputs=True).fit(inputs[:50], np.log(inputs[:50]) * inputs[:50, ::-1])
    assert fitted.predict(inputs)[:2000] == pytest.approx(fitted.predict(inputs[:2000]), abs=1e-7)
