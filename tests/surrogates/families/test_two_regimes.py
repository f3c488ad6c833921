import numpy as np
import pytest
from scipy import special
from sklearn.utils.estimator_checks import check_estimator

from surrogates import GaussianProcessRegressor, Search, Split, TwoRegimesRegressor
from surrogates.errors import NoJumpWarning
from surrogates.families.two_regimes import regressor
from surrogates.families.two_regimes.boundary import fit_boundary

SHAPES = {
    "plane": lambda x: x[:, 0] + 0.5 * x[:, 1] > 0.8,
    "disc": lambda x: np.hypot(x[:, 0] - 0.5, x[:, 1] - 0.4) < 0.3,
    "corner": lambda x: (x[:, 0] < 0.7) & (x[:, 1] < 0.6),
}


def jumping(shape, rows, seed):
    inputs = np.random.default_rng(seed).uniform(size=(rows, 2))
    return inputs, np.sin(3 * inputs[:, 0]) + inputs[:, 1] + SHAPES[shape](inputs)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::surrogates.errors.NoJumpWarning")
def test_it_is_a_scikit_learn_estimator():
    results = check_estimator(TwoRegimesRegressor(), on_fail=None, on_skip=None)
    assert [each["check_name"] for each in results if each["status"] == "failed"] == []


@pytest.mark.parametrize("shape", SHAPES)
def test_away_from_the_jump_it_is_far_closer_than_one_process_and_near_it_spans_both_sides(shape):
    rows, (fresh, true) = jumping(shape, 120, 0), jumping(shape, 2000, 1)
    two, one = (family().fit(rows[0], rows[1][:, None]) for family in (TwoRegimesRegressor, GaussianProcessRegressor))
    errors, smoothed = (np.abs(each.predict(fresh)[:, 0] - true) for each in (two, one))
    assert np.quantile(errors, 0.7) < np.quantile(smoothed, 0.7) / 20
    low, high = (end[:, 0] for end in two.envelope(fresh, two.predict(fresh)))
    assert np.mean((low - 0.02 < true) & (true < high + 0.02)) > 0.98


def test_rows_beyond_those_searched_narrow_the_boundary(monkeypatch):
    monkeypatch.setattr(regressor, "_SEARCHED_ROWS", 60)
    fresh, true = jumping("plane", 4000, 1)
    fits = (TwoRegimesRegressor().fit(*jumping("plane", rows, 0)) for rows in (60, 500))
    few, many = (np.mean(np.abs(each.predict(fresh) - true) > 0.1) for each in fits)
    assert many < few / 2


def test_between_two_separable_rows_the_probability_rises_about_evenly():
    """With no noise, every place in the gap is as likely as any other."""
    inputs = np.array([*np.linspace(-2, -0.2, 10), *np.linspace(0.2, 2, 10)])[:, None]
    boundary, _ = fit_boundary(inputs + 0.5, inputs[:, 0] > 0, np.array([0]))
    places = np.array([[-0.3], [-0.1], [0], [0.1], [0.3]]) + 0.5
    assert special.ndtr(boundary.sigmas(places)) == pytest.approx([0, 0.25, 0.5, 0.75, 1], abs=0.15)


def test_a_smooth_output_has_one_regime():
    inputs = np.random.default_rng(0).uniform(size=(60, 2))
    rows = Split(inputs, np.sin(inputs @ [[2.0], [1.0]]))
    with pytest.warns(NoJumpWarning):
        assert TwoRegimesRegressor().fit(*rows).predict(inputs) == pytest.approx(rows.outputs, abs=1e-3)
    assert Search(["polynomial", "two_regimes"], trials=2).run(rows, rows).trials[1].state == "pruned"
    assert "No jump" in Search(["two_regimes"], trials=1).run(rows, rows).winner.note
