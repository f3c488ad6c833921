import numpy as np
import pytest

from surrogates import (
    BoostedTreesRegressor,
    Domain,
    NeuralRegressor,
    PolynomialRegressor,
    SparsePolynomialRegressor,
    Surrogate,
)

ESTIMATORS = [
    *(PolynomialRegressor(degree) for degree in (1, 2, 3, 5)),
    SparsePolynomialRegressor(max_power=5),
    BoostedTreesRegressor(),
    NeuralRegressor(depth=1, width=5, activation="relu", max_iterations=5, members=2),
    *(NeuralRegressor(width=13, activation=name, max_iterations=5) for name in ("tanh", "silu", "gelu")),
]


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=str)
def test_compiled_prediction_agrees_with_numpy_even_far_outside_the_data(estimator):
    generator = np.random.default_rng(0)
    inputs = generator.normal(size=(200, 3))
    estimator.fit(inputs, np.sin(inputs[:, :2]) * inputs[:, 2:])
    rows = generator.normal(size=(9001, 3)) * np.geomspace(0.01, 1000, 9001)[:, None]
    in_small_batches = np.vstack([estimator.predict(part) for part in np.array_split(rows, 9)])
    np.testing.assert_allclose(estimator.predict(np.asfortranarray(rows)), in_small_batches, rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_one_row_that_is_not_finite_stops_a_large_batch(bad):
    rows = np.random.default_rng(0).normal(size=(100_000, 2))
    fitted = PolynomialRegressor().fit(rows[:50], rows[:50, 0])
    rows[-1, 1] = bad
    with pytest.raises(ValueError, match=r"NaN|infinity"):
        fitted.predict(rows)


@pytest.mark.parametrize(("inputs", "degree"), [(1, 1), (1, 2), (1, 7), (2, 3), (7, 4), (30, 1), (20, 2)])
def test_compiled_polynomials_of_any_shape_give_the_closed_form(inputs, degree):
    generator = np.random.default_rng(0)
    rows, direction = generator.uniform(-1, 1, (4001, inputs)), generator.normal(size=inputs)
    exact = (0.5 + rows @ direction) ** degree
    fitted = PolynomialRegressor(degree).fit(rows[:700], exact[:700])
    np.testing.assert_allclose(fitted.predict(rows), exact, atol=1e-12 * np.abs(exact).max())


def test_a_surrogate_keeps_the_rows_of_many_blocks_in_order():
    generator = np.random.default_rng(0)
    columns = {"x": generator.uniform(size=150_001), "fire": generator.choice(np.array(["a", "b"], object), 150_001)}
    domain, exact = (
        Domain({"x": (0, 1), "fire": (0, 1)}, kinds={"fire": ["a", "b"]}),
        columns["x"] + 3 * (columns["fire"] == "b"),
    )
    fitted = PolynomialRegressor(1).fit(domain.encoded(columns)[:50], np.column_stack([exact, -exact])[:50])
    found = Surrogate(fitted, domain, ["y", "z"]).predict(columns)
    np.testing.assert_allclose([found["y"], -found["z"]], [exact, exact], atol=1e-12)
