import numpy as np
import pytest

from datagen.runs.workers import Workers
from surrogates import PolynomialRegressor, Search, Split, SurrogateError
from surrogates.families import FAMILIES
from surrogates.scores import cost


def test_all_families_are_tried_and_the_lowest_validation_cost_wins(training, validation):
    result = Search(fixed={"max_iterations": 20}, trials=6).run(training, validation)
    assert {trial.family for trial in result.trials} == set(FAMILIES)
    lowest = min(trial.validation_cost for trial in result.best_of_family.values())
    assert lowest <= min(trial.validation_cost for trial in result.trials if trial.state == "complete")
    assert cost(result.estimator, validation, training) == pytest.approx(lowest)


def test_poor_networks_are_pruned(training, validation):
    result = Search(["neural"], {"max_iterations": 200, "width": 12}, trials=5, parallel=1).run(training, validation)
    pruned = [trial for trial in result.trials if trial.state == "pruned"]
    assert pruned
    assert all(trial.validation_cost > result.winner.validation_cost for trial in pruned)
    assert min(trial.history[-1].iteration for trial in pruned) < 200


def test_an_interrupted_search_resumes_and_ends_as_an_unbroken_one(training, validation, tmp_path, monkeypatch):
    search, storage = Search(["polynomial"], trials=10, seed=3), f"sqlite:///{tmp_path}/search.db"
    unbroken = search.run(training, validation)
    original, fits = PolynomialRegressor.fit, []

    def fit_until_interrupted(self, *arguments, **keywords):
        fits.append(self)
        if len(fits) in (2, 9):
            raise KeyboardInterrupt
        return original(self, *arguments, **keywords)

    monkeypatch.setattr(PolynomialRegressor, "fit", fit_until_interrupted)
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            search.run(training, validation, storage)
    new = []
    resumed = search.run(training, validation, storage, new.append)
    assert [trial.number for trial in new] == [7, 8, 9]
    assert resumed.trials == unbroken.trials
    assert np.array_equal(resumed.estimator.predict(validation.inputs), unbroken.estimator.predict(validation.inputs))


@pytest.mark.slow
def test_other_processes_make_the_same_trials(training, validation):
    search = Search(["polynomial", "gaussian_process"], trials=9)
    here, there = search.run(training, validation), search.run(training, validation, executor=Workers(2).processes())
    assert here.trials == there.trials


def test_a_power_law_is_fitted_by_its_logarithm_and_stays_positive():
    def rows(seed):
        inputs = np.random.default_rng(seed).uniform(0, 1, (60, 2))
        return Split(inputs, np.exp(-20 * inputs.prod(axis=1, keepdims=True)))

    result = Search(["polynomial"], trials=6).run(rows(0), None)
    assert result.winner.params["log_outputs"]
    assert result.estimator.predict(rows(1).inputs) == pytest.approx(rows(1).outputs, rel=1e-4)
    assert result.estimator.equation().splitlines()[-1].startswith("y1 = exp(")


def test_with_nothing_left_to_search_one_trial_is_enough(training, validation):
    result = Search(["polynomial"], {"degree": 3, "regularization": 0}).run(training, validation)
    assert [(trial.params["degree"], trial.params["regularization"]) for trial in result.trials] == [(3, 0)]


def test_a_search_in_which_every_trial_diverges_says_so(training, validation):
    search = Search(["polynomial"], {"solver": "gradient_descent", "learning_rate": 50}, trials=3)
    with pytest.raises(SurrogateError, match=r"no trial gave a surrogate.*diverged"):
        search.run(training, validation)


@pytest.mark.parametrize(("held_out", "fixed", "members"), [(False, {}, 5), (False, {"members": 2}, 2), (True, {}, 1)])
def test_a_network_chosen_by_cross_validation_becomes_an_ensemble(training, validation, held_out, fixed, members):
    search = Search(["neural"], {"max_iterations": 1, "depth": 1, "optimizer": "adam", **fixed}, trials=1)
    assert search.run(training, validation if held_out else None).estimator.members == members


@pytest.mark.parametrize("held_out", [True, False])
def test_no_point_of_its_learning_curves_beats_the_winner(training, validation, held_out):
    result = Search(["polynomial"], trials=1).run(training, validation if held_out else None)
    assert [trial.params["degree"] for trial in result.trials] == [2]
    assert result.estimator.degree > 4
    lowest = min(cost for curve in result.sweeps for cost in curve.validation_cost)
    assert result.winner.validation_cost == pytest.approx(lowest, rel=1e-5)


def test_a_fixed_degree_stays_whatever_its_learning_curve_shows(training, validation):
    assert Search(["polynomial"], {"degree": 2}, trials=1).run(training, validation).estimator.degree == 2


def test_a_family_that_lags_far_behind_stops_at_the_first_fold(training):
    search = Search(["sparse_polynomial", "boosted_trees"], {"max_trees": 5}, trials=2, parallel=1)
    assert [(trial.state, len(trial.fold_costs)) for trial in search.run(training, None).trials] == [
        ("complete", 5),
        ("pruned", 1),
    ]


@pytest.mark.parametrize("rows", [1400, 1600, 6400])
def test_friedman_stays_exact_with_more_rows(rows):
    def friedman(count, seed):
        x = np.random.default_rng(seed).uniform(size=(count, 5))
        return Split(
            x, (10 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 20 * (x[:, 2] - 0.5) ** 2 + x[:, 3:] @ [10, 5])[:, None]
        )

    result = Search(["sparse_polynomial", "boosted_trees"], {"max_trees": 5}, trials=2).run(
        friedman(rows, 0), friedman(200, 1)
    )
    assert np.abs(result.estimator.predict(friedman(200, 2).inputs) - friedman(200, 2).outputs).max() < 1e-6
