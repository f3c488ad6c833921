import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from datagen import FormulaModel
from surrogates import DivergenceError, PolynomialRegressor, SurrogateError, learning_curves
from surrogates.families.monomials import exponents, monomials


def test_it_is_a_scikit_learn_estimator():
    assert len(check_estimator(PolynomialRegressor(), on_skip=None)) > 40


@given(inputs=st.integers(1, 5), degree=st.integers(1, 5))
def test_terms_match_scikit_learn(inputs, degree):
    points = np.random.default_rng(0).normal(size=(4, inputs))
    peer = PolynomialFeatures(degree, include_bias=False).fit(points)
    assert pytest.approx(peer.transform(points)) == monomials(points, degree).T
    assert np.array_equal(exponents(inputs, degree), peer.powers_)


@pytest.mark.parametrize("regularization", [0, 0.5, 100])
def test_the_direct_solution_matches_ridge_regression(training, validation, regularization):
    steps = StandardScaler(), PolynomialFeatures(3, include_bias=False), StandardScaler(), Ridge(regularization)
    peer = make_pipeline(*steps).fit(*training)
    ours = PolynomialRegressor(3, regularization).fit(*training)
    assert ours.predict(validation.inputs) == pytest.approx(peer.predict(validation.inputs), rel=1e-8)
    assert ours.coefficients().to_numpy() == pytest.approx(peer[-1].coef_.T / training.outputs.std(axis=0), abs=1e-9)


@pytest.mark.parametrize("settings", [{}, {"regularization": 5.0, "learning_rate": 0.1}])
def test_gradient_descent_converges_to_the_direct_solution(training, settings):
    direct = PolynomialRegressor(3, **settings).fit(*training)
    descent = PolynomialRegressor(3, solver="gradient_descent", **settings).fit(*training)
    assert descent.converged_
    assert descent.coefficients().to_numpy() == pytest.approx(direct.coefficients().to_numpy(), abs=1e-7)
    assert descent.cost_history_[0] == pytest.approx(0.5)
    assert descent.cost_history_[-1] == pytest.approx(direct.cost_history_[0], abs=1e-12)
    assert (np.diff(descent.cost_history_) < 1e-14).all()


def test_divergence_is_reported_with_a_rate_that_works(training):
    with pytest.raises(DivergenceError, match="diverged") as raised:
        PolynomialRegressor(solver="gradient_descent", learning_rate=5).fit(*training)
    limit = float(str(raised.value).split("below ")[1].split(",")[0])
    assert PolynomialRegressor(solver="gradient_descent", learning_rate=0.98 * limit).fit(*training).converged_
    with pytest.raises(DivergenceError):
        PolynomialRegressor(solver="gradient_descent", learning_rate=1.02 * limit).fit(*training)


def test_the_iteration_limit_is_not_taken_for_convergence(training):
    with pytest.warns(ConvergenceWarning, match="did not converge in 50"):
        fitted = PolynomialRegressor(solver="gradient_descent", learning_rate=1e-9, max_iterations=50).fit(*training)
    assert not fitted.converged_


def test_the_written_equation_gives_the_predictions(training, validation):
    fitted = PolynomialRegressor(4).fit(*training)
    names = ["z1", "b [mm]", "c"]
    formulas = dict(line.split(" = ") for line in fitted.equation(names, ["u", "v"]).splitlines())
    outputs = FormulaModel(formulas)(dict(zip(names, validation.inputs.T, strict=True)))
    assert np.column_stack([outputs["u"], outputs["v"]]) == pytest.approx(fitted.predict(validation.inputs), rel=1e-10)


@pytest.mark.parametrize("settings", [{"degree": 0}, {"degree": 2.5}, {"degree": 30}, {"regularization": -1}])
def test_bad_hyperparameters_are_refused(training, settings):
    with pytest.raises(SurrogateError, match=next(iter(settings))):
        PolynomialRegressor(**settings).fit(*training)


def test_learning_curves_show_underfitting_and_overfitting(training, validation):
    fitted = PolynomialRegressor(4).fit(*training)
    curves = {curve.over: curve for curve in learning_curves(fitted, training, validation)}
    assert (np.diff(curves["degree"].training_cost) < 0).all()
    assert (np.diff(curves["regularization"].training_cost) > -1e-15).all()
    by_size = curves["sample size"]
    assert by_size.training_cost[0] < 1e-20 < 100 * by_size.validation_cost[-1] < by_size.validation_cost[0]
    assert by_size.training_cost[-1] == pytest.approx(fitted.cost_history_[0])
