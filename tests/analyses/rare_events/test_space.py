import hypothesis
import numpy as np
import pytest
from hypothesis import strategies
from scipy import stats

from analyses.rare_events.mixture import COVERING, Mixture
from analyses.rare_events.regions import Regions
from analyses.rare_events.space import Space
from datagen import Variables

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}


def discrete(probabilities):
    return {"dist": "discrete", "values": list(range(len(probabilities))), "probabilities": list(probabilities)}


@hypothesis.given(strategies.lists(strategies.floats(-9, 0), min_size=2, max_size=6))
def test_every_state_maps_back_to_its_own_value(logs):
    probabilities = 10 ** np.array(logs) / np.sum(10 ** np.array(logs))
    space = Space(Variables({"s": discrete(probabilities)}), ["s"])
    points = space.with_states(np.zeros((len(logs), 1)), np.arange(len(logs))[:, None])
    assert probabilities[space.columns(points)["s"].astype(int)] == pytest.approx(sorted(probabilities, reverse=True))


def test_a_correlated_discrete_variable_keeps_its_joint_distribution():
    space = Space(Variables({"a": NORMAL, "s": discrete([0.2, 0.1, 0.7])}, [("a", "s", 0.8)]), ["a", "s"])
    columns = space.columns(np.random.default_rng(0).standard_normal((200_000, space.dimensions)))
    low, high = stats.norm.ppf([0.2, 0.3])
    assert np.mean(columns["s"] == 1) == pytest.approx(0.1, abs=0.002)
    assert columns["a"][columns["s"] == 1].mean() == pytest.approx(0.8 * stats.truncnorm.mean(low, high), abs=0.015)
    assert columns["a"].std() == pytest.approx(1, abs=0.005)


def test_a_mixtures_weights_undo_its_shifts_and_its_states():
    space = Space(Variables({"a": NORMAL, "s": discrete([0.001, 0.999]), "t": discrete([0.9, 0.01, 0.09])}), "ast")
    regions = Regions(space, np.array([[3.0, 0, 0], [1, 0, 0]]), np.array([[0, 0], [1, 0]]))
    points, weights = Mixture.around(regions, COVERING).sample(400_000, np.random.default_rng(0))
    x = space.columns(points)
    events = [x["a"] > -9, (x["a"] > 3) & (x["t"] == 1), (x["a"] > 1) & (x["s"] == 0) & (x["t"] == 2)]
    exact = [1, stats.norm.sf(3) * 0.01, stats.norm.sf(1) * 0.001 * 0.09]
    assert [np.mean(weights * event) for event in events] == pytest.approx(exact, rel=0.05)
