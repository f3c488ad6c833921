import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from datagen import InputError, Variable, Variables, unit_design

NODES, WEIGHTS = special.roots_hermitenorm(80)


def values_at(normal, **keys):
    return Variable(**keys).marginal.from_normal(np.array(normal, dtype=float))


@pytest.mark.parametrize("dist", ["normal", "lognormal", "gumbel", "gamma", "weibull", "beta", "uniform"])
@given(mean=st.floats(0.01, 1e4), cov=st.floats(0.01, 0.9))
def test_mean_and_sd_are_those_of_the_variable_itself(dist, mean, cov):
    values = values_at(NODES, dist=dist, mean=mean, cov=cov)
    assert np.average(values, weights=WEIGHTS) == pytest.approx(mean, rel=1e-6)
    assert np.sqrt(np.average((values - mean) ** 2, weights=WEIGHTS)) == pytest.approx(cov * mean, rel=1e-5)


def test_gumbel_fire_load_has_the_eurocode_fractile():
    # EN 1991-1-2, Table E.4: offices have a mean of 420 and an 80 % fractile of 511 MJ/m².
    assert values_at([special.ndtri(0.8)], dist="gumbel", mean=420, cov=0.3)[0] == pytest.approx(511, abs=0.5)


@pytest.mark.parametrize(
    ("keys", "peer"),
    [
        ({"dist": "beta", "mean": 35, "sd": 5}, stats.beta(4, 4, 20, 30)),
        ({"dist": "gamma", "mean": 6, "sd": 3}, stats.gamma(4, scale=1.5)),
        ({"dist": "gamma", "mean": 1, "sd": 4}, stats.gamma(1 / 16, scale=16)),
        ({"dist": "normal", "mean": 1, "sd": 2, "low": 0}, stats.truncnorm(-0.5, np.inf, 1, 2)),
        ({"dist": "normal", "mean": 0, "sd": 1, "low": 6, "high": 7}, stats.truncnorm(6, 7)),
    ],
)
def test_quantiles_and_moments_match_scipy(keys, peer):
    normal = np.linspace(-5, 5, 77)
    assert values_at(normal, **keys) == pytest.approx(peer.ppf(special.ndtr(normal)), rel=1e-6)
    assert Variable(**keys).marginal.moments() == pytest.approx((peer.mean(), peer.std()), rel=1e-5)


def test_the_far_upper_tail_keeps_its_accuracy():
    assert values_at([9.0, -9.0], dist="normal", mean=0, sd=1) == pytest.approx([9, -9])
    assert values_at([9.0], dist="gamma", mean=1, sd=1) == pytest.approx(-special.log_ndtr(-9.0))


def test_discrete_values_come_with_their_probabilities():
    spec = {"dist": "discrete", "values": [5, 1, 9, 3], "probabilities": [0.2, 0.5, 0, 0.3]}
    values, counts = np.unique(Variables({"n": spec}).sample(1000, seed=0)["n"], return_counts=True)
    assert dict(zip(values, counts, strict=True)) == {1: 500, 3: 300, 5: 200}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"dist": "normal", "mean": 1, "sd": -1}, "greater than 0"),
        ({"dist": "normal", "mean": 1, "sd": 1, "cov": 1}, "exactly one"),
        ({"dist": "normal", "mean": 0, "cov": 0.1}, "Give sd"),
        ({"dist": "normal", "mean": True, "sd": 1}, "expected a number"),
        ({"dist": "normal", "mean": 0, "sd": 1, "low": 50}, "almost none"),
        ({"dist": "normal", "mean": 0, "sdev": 1}, "Did you mean 'sd'"),
        ({"dist": "lognormal", "mean": -1, "sd": 1}, "positive mean"),
        ({"dist": "beta", "mean": 0.5, "sd": 0.6, "low": 0, "high": 1}, "sd must be below 0.5"),
        ({"dist": "uniform", "low": 2, "high": 1}, "must be below"),
        ({"dist": "uniform", "low": 0, "high": 1, "mean": 3}, "takes no 'mean'"),
        ({"dist": "discrete", "values": [1, 2], "probabilities": [0.5, 0.6]}, "add up to 1"),
    ],
)
def test_an_impossible_variable_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        Variable(**keys)


def test_the_copula_gives_the_closed_form_rank_correlation_and_keeps_the_marginals():
    spec = {"a": {"dist": "lognormal", "mean": 2, "cov": 0.5}, "b": {"dist": "uniform", "low": 0, "high": 1}, "c": 3}
    columns = Variables(spec, [("b", "a", -0.7)]).sample(2**15, "sobol", seed=1)
    assert stats.spearmanr(columns["a"], columns["b"])[0] == pytest.approx(6 / np.pi * np.arcsin(-0.35), abs=2e-3)
    assert stats.kstest(columns["b"], "uniform").statistic < 3e-3
    assert set(columns["c"]) == {3}


def test_contradictory_correlations_are_refused():
    spec = dict.fromkeys("abc", Variable(dist="normal", mean=0, sd=1))
    with pytest.raises(InputError, match="contradict"):
        Variables(spec, [("a", "b", 0.9), ("b", "c", 0.9), ("a", "c", -0.9)])


@pytest.mark.parametrize(("kind", "stratified"), [("lhs", True), ("sobol", True), ("monte_carlo", False)])
def test_designs_are_seeded_and_stratified_across_batches(kind, stratified):
    rows = 2**17
    design = unit_design(kind, rows, 2, seed=0)
    assert all(len(np.unique((column * rows).astype(int))) == rows for column in design.T) == stratified
    assert np.array_equal(design, unit_design(kind, rows, 2, seed=0))
    assert not np.array_equal(design, unit_design(kind, rows, 2, seed=1))
