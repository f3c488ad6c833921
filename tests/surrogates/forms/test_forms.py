import numpy as np
import pytest

from surrogates import Search, Split
from surrogates.forms.layout import Layout
from surrogates.search.trial import Task


def curves(shape, runs, seed, times=lambda generator: np.linspace(0, 1, 21)):
    generator = np.random.default_rng(seed)
    inputs = np.array([(a, t, b) for a, b in generator.uniform(size=(runs, 2)) for t in times(generator)])
    return Split(inputs, shape(*inputs.T)[:, None])


def two_modes(a, t, b):
    return a * np.sin(3 * t) + b**2 * t**2


def moving_peak(a, t, b):
    return (1 + b) * np.exp(-(((t - 0.25 - 0.5 * a) / 0.12) ** 2))


def error(shape, settings, training):
    fresh = curves(shape, 50, 1, lambda generator: generator.uniform(size=9))
    fitted = Layout(along=1).estimator("polynomial", settings).fit(*training)
    return np.sqrt(np.mean((fitted.predict(fresh.inputs) - fresh.outputs) ** 2))


@pytest.mark.parametrize(
    ("times", "tolerance"),
    [
        (lambda generator: np.linspace(0, 1, 21), 1e-5),
        (lambda generator: [0, *generator.uniform(size=25), 1], 1e-3),
        (lambda generator: np.linspace(0, 1, 21)[: generator.choice([12, 16, 21])], 5e-3),
    ],
    ids=["equal", "unequal", "ending early"],
)
def test_modes_give_a_curve_between_its_times(times, tolerance):
    assert error(two_modes, {"curves": "modes", "degree": 2}, curves(two_modes, 30, 0, times)) < tolerance


def test_a_moving_peak_is_learned_far_better_when_aligned():
    rows = curves(moving_peak, 30, 0)
    plain, aligned = (error(moving_peak, {"curves": form, "degree": 3}, rows) for form in ("modes", "aligned modes"))
    assert aligned < plain / 3


def test_no_run_lies_in_two_folds():
    for part, held_out in Task(["polynomial"], {}, 0, curves(two_modes, 12, 0), None, Layout(along=1)).folds():
        assert not set(part.inputs[:, 0]) & set(held_out.inputs[:, 0])


@pytest.mark.parametrize(("shape", "form"), [(two_modes, "modes"), (moving_peak, "aligned modes")])
def test_the_form_that_validates_best_wins(shape, form):
    search = Search(["polynomial"], {"degree": 3, "regularization": 0})
    result = search.run(curves(shape, 30, 0), curves(shape, 9, 1), layout=Layout(along=1))
    assert {trial.params["curves"] for trial in result.trials} == {"modes", "aligned modes", "input"}
    assert result.winner.params["curves"] == result.estimator.settings()["curves"] == form


@pytest.mark.parametrize(
    ("dear", "settings"),
    [
        (lambda x, cheap: 2 * cheap - 20 * x + 20, {}),
        (lambda x, cheap: cheap * np.exp(x), {"log_outputs": True}),
        (lambda x, cheap: cheap**2 + x, {"base": "input", "degree": 2}),
    ],
    ids=["Forrester's", "a ratio", "a square"],
)
def test_eight_dear_runs_correct_a_wiggly_base(dear, settings):
    def rows(count):
        x = np.linspace(0, 1, count)
        cheap = 0.5 * (6 * x - 2) ** 2 * np.sin(12 * x - 4) + 10 * x + 5
        return np.column_stack([x, cheap]), dear(x, cheap)

    fitted = Layout(base_columns=1).estimator("polynomial", {"degree": 1} | settings).fit(*rows(8))
    assert fitted.predict(rows(100)[0]) == pytest.approx(rows(100)[1], rel=1e-3)
