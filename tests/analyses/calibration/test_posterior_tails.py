"""Failure probabilities far out in a posterior's tails, against quadrature."""

import numpy as np
import pytest
from scipy import stats

from analyses import Calibration, Distribution, Reliability
from datagen import FormulaModel, Variables

COVER = Variables({"cover": {"dist": "normal", "mean": 35, "sd": 5}})


@pytest.fixture(scope="module")
def gauged():
    """A reading that levels off leaves the prior's own tail on the weak side."""
    calibration = Calibration(update=["cover"], observe={"reading": [32]}, noise_sd=1, samples=1000)
    return COVER.updated(calibration.run(FormulaModel({"reading": "max(cover, 32)"}), COVER, seed=0).posterior)


def exact_below(limit):
    cover = np.linspace(-10, 45, 550_001)
    density = stats.norm.pdf(cover, 35, 5) * stats.norm.pdf(np.maximum(cover, 32), 32, 1)
    return density[cover < limit].sum() / density.sum()


@pytest.mark.parametrize("limit", [15, 8])
def test_a_tail_is_weighted_by_the_true_likelihood(gauged, limit):
    result = Reliability(limit_state=f"cover - {limit}", cov=0.02).run(None, gauged, seed=0)
    assert result["pf"]["value"] == pytest.approx(exact_below(limit), rel=0.06)
    assert result.warnings == []


def test_it_is_so_when_verified_too(gauged):
    wrong, truth = FormulaModel({"g": "cover - 13"}), FormulaModel({"g": "cover - 15"})
    result = Reliability(limit_state="g", verify=300).run(wrong, gauged, seed=0, truth=truth)
    assert result["pf"]["value"] == pytest.approx(exact_below(15), rel=0.12)


@pytest.mark.parametrize(
    "analysis", [Distribution(of="cover", samples=1000), Reliability(limit_state="cover - 15", method="form")]
)
def test_an_analysis_that_cannot_weight_says_so(gauged, analysis):
    assert "fitted_posterior" in [each.kind for each in analysis.run(None, gauged, seed=0).doubts]


@pytest.mark.slow
def test_the_weaker_of_two_modes():
    strength = {"dist": "lognormal", "mean": 100, "cov": 0.15}
    variables = Variables({"bending": strength, "shear": strength})
    calibration = Calibration(update=["bending", "shear"], observe={"capacity": [92]}, noise_sd=3, samples=1000)
    posterior = calibration.run(FormulaModel({"capacity": "min(bending, shear)"}), variables, seed=0).posterior
    result = Reliability(limit_state="bending - 80", cov=0.02).run(None, variables.updated(posterior), seed=0)
    nodes, log_sd = np.arange(60.025, 220, 0.05), np.sqrt(np.log1p(0.15**2))
    prior = stats.lognorm.pdf(nodes, log_sd, scale=100 * np.exp(-(log_sd**2) / 2))
    density = np.outer(prior, prior) * stats.norm.pdf(np.minimum.outer(nodes, nodes), 92, 3)
    assert result["pf"]["value"] == pytest.approx(density[nodes < 80].sum() / density.sum(), rel=0.06)


def test_a_mode_that_the_chains_never_met():
    variables = Variables({"x": {"dist": "normal", "mean": 2, "sd": 1}, "y": {"dist": "normal", "mean": 0, "sd": 1}})
    calibration = Calibration(update=["x"], observe={"m": [9]}, noise_sd=0.01, samples=1000)
    posterior = calibration.run(FormulaModel({"m": "x * x"}), variables, seed=0).posterior
    for seed in range(3):
        result = Reliability(limit_state="min(x, 5 - y)").run(None, variables.updated(posterior), seed=seed)
        assert result["pf"]["value"] == pytest.approx(np.exp(-12) + stats.norm.sf(5), rel=0.15)


def test_models_that_refuse_values_far_out_in_the_proposal():
    calibration = Calibration(update=["cover"], observe={"reading": [32]}, noise_sd=1, samples=1000)
    reading = FormulaModel({"reading": "max(cover, 32) + 0 * sqrt(70 - cover)"})
    gauged = COVER.updated(calibration.run(reading, COVER, seed=0).posterior)
    result = Reliability(limit_state="sqrt(cover - 5) - sqrt(15)", cov=0.02).run(None, gauged, seed=0)
    assert result["pf"]["value"] == pytest.approx(exact_below(20), rel=0.06)
