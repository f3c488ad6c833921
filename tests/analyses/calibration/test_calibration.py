import numpy as np
import pytest
from scipy import stats

from analyses import Calibration, Distribution, Reliability
from analyses.calibration.markov_chains import r_hat
from datagen import FormulaModel, Variables

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}


def calibrate(formula, variables, observed, **settings):
    analysis = Calibration(**{"update": ["x"], "observe": {"y": observed}, "noise_sd": 0.5} | settings)
    return analysis.run(FormulaModel({"y": formula}), variables, seed=0)


def test_a_conjugate_normal_posterior():
    result = calibrate("x", {"x": {"dist": "normal", "mean": 10, "sd": 2}}, [12, 13, 11.5], noise_sd=1)
    sd = (1 / 4 + 3) ** -0.5
    exact = stats.norm((10 / 4 + 36.5) * sd**2, sd)
    found = result["posterior"]["x"]
    assert [found["mean"], found["sd"]] == pytest.approx([exact.mean(), sd], abs=0.04 * sd)
    assert [found["low"], found["high"]] == pytest.approx(exact.interval(0.95), abs=0.15 * sd)
    assert (result["converged"], result["conflict"], result["warnings"]) == (True, False, [])
    assert (
        result.to_json()
        == calibrate("x", {"x": {"dist": "normal", "mean": 10, "sd": 2}}, [12, 13, 11.5], noise_sd=1).to_json()
    )


@pytest.mark.slow
def test_an_uncertain_noise_and_a_nuisance_against_quadrature():
    observed, noise = [1.2, 2.9, 2.1, 1.7], {"dist": "lognormal", "mean": 1, "sd": 0.8}
    found = calibrate("x + other", {"x": NORMAL, "other": NORMAL}, observed, noise_sd=noise)["posterior"]
    total, sd = np.meshgrid(np.linspace(-6, 8, 500), np.linspace(0.02, 10, 500))
    weights = stats.norm(0, 2**0.5).pdf(total) * Variables({"s": noise}).random["s"].marginal.parent.pdf(sd)
    weights *= np.prod([stats.norm(total, sd).pdf(value) for value in observed], axis=0)
    exact = [np.average(total, weights=weights) / 2, np.average(sd, weights=weights)]
    assert [found["x"]["mean"], found["noise_sd"]["mean"]] == pytest.approx(exact, abs=0.03)


def test_a_later_analysis_sees_the_joint_posterior():
    variables = Variables({"x": NORMAL, "other": NORMAL, "load": NORMAL})
    result = calibrate("x + other", variables, [2], update=["x", "other"], noise_sd=0.1)
    after = variables.updated(result.posterior)
    exact = stats.norm(2 * 2 / 2.01, (2 * 0.01 / 2.01 + 0.04) ** 0.5)
    for method in ("auto", "form"):
        pf = Reliability(limit_state="x + other + 0.2 * load - 1.2", method=method, cov=0.02).run(None, after, seed=0)[
            "pf"
        ]
        assert pf["value"] == pytest.approx(exact.cdf(1.2), rel=0.1)


@pytest.mark.slow
def test_two_modes_keep_their_shares():
    variables = Variables({"x": NORMAL | {"mean": 0.3}})
    result = calibrate("x**2", variables, [2], noise_sd=0.1)
    x = np.linspace(-3, 3, 6000)
    weights = stats.norm(0.3).pdf(x) * stats.norm(x**2, 0.1).pdf(2)
    later = Distribution(of="x", samples=10_000).run(None, variables.updated(result.posterior), seed=0)
    assert [result["posterior"]["x"]["mean"], later["mean"]["value"]] == pytest.approx(
        [np.average(x, weights=weights)] * 2, abs=0.08
    )
    assert later["quantiles"]["0.5"]["value"] == pytest.approx(1.39, abs=0.03)


@pytest.mark.parametrize(("observed", "kind"), [([9], "prior_conflict"), ([-2, 2, 0], "noise_conflict")])
def test_implausible_observations_are_flagged(observed, kind):
    result = calibrate("x", {"x": NORMAL}, observed, max_steps=500)
    assert result["conflict"]
    assert result.doubts[-1].kind == kind


def test_short_chains_are_flagged():
    result = calibrate("x", {"x": NORMAL}, [1], max_steps=20)
    assert not result["converged"]
    assert result.doubts[0].kind == "chains_not_converged"


def test_r_hat_sees_a_shifted_and_a_stuck_walker():
    chain = np.random.default_rng(0).standard_normal((1000, 4, 3))
    chain[:, 0, 1] += 1
    chain[:, 0, 2] *= 0.01
    assert (r_hat(chain) > 1.02).tolist() == [False, True, True]


def test_a_noise_that_can_be_negative_is_refused():
    with pytest.raises(ValueError, match="Add `low: 0`"):
        Calibration(update=["x"], observe={"y": [1]}, noise_sd={"dist": "normal", "mean": 2, "sd": 1})
