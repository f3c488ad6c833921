import numpy as np
import pytest
from scipy import special

from analyses import Reliability

R_AND_S = {"r": {"dist": "normal", "mean": 5, "sd": 1}, "s": {"dist": "normal", "mean": 2, "sd": 1}}
EXACT_BETA = 3 / np.sqrt(2)


def test_monte_carlo_reaches_its_target_and_its_intervals_cover_the_closed_form():
    analysis = Reliability(limit_state="r - s", cov=0.1, method="monte_carlo")
    results = [analysis.run(None, R_AND_S, seed=seed).to_json() for seed in range(200)]

    def coverage(key, truth):
        return np.mean([item[key]["low"] <= truth <= item[key]["high"] for item in results])

    assert max(item["cov"] for item in results) <= 0.1
    assert coverage("pf", special.ndtr(-EXACT_BETA)) == coverage("beta", EXACT_BETA) == pytest.approx(0.95, abs=0.035)
    assert coverage("pf", 1.6 * special.ndtr(-EXACT_BETA)) < 0.1


def test_no_failure_seen_gives_an_upper_bound():
    result = Reliability(limit_state="r + 50", max_samples=5000, method="monte_carlo").run(None, R_AND_S, seed=0)
    assert result["pf"] == {"value": 0, "low": 0, "high": pytest.approx(1 - 0.025 ** (1 / 5000))}
    assert result["beta"]["value"] is None
    assert result["model_runs"] == 5000
    assert "No failure was seen" in result["warnings"][0]


def test_a_missed_target_is_reported():
    analysis = Reliability(limit_state="r - s", cov=0.01, max_samples=3000, method="monte_carlo")
    assert "misses the target 0.01" in analysis.run(None, R_AND_S, seed=0)["warnings"][0]
