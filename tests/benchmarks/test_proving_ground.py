"""A quick slice of the proving ground, and a check of its exact answers."""

import numpy as np
import pytest

from analyses import Reliability
from benchmarks.proving_ground import trials
from benchmarks.proving_ground.posteriors import Observed
from benchmarks.proving_ground.problems import Problem
from benchmarks.proving_ground.shapes import SHAPES
from benchmarks.proving_ground.true_runs import with_a_jump

SMALL = [Problem(seed, most_variables=20) for seed in range(2000, 2030)]


def test_the_exact_answers_agree_with_monte_carlo():
    problems = [Problem(seed, pf=0.02, most_variables=8) for seed in range(2000, 2030)]
    assert {problem.kind for problem in problems} == set(SHAPES)
    for problem in problems:
        margins = problem.truth.evaluate(problem.variables.sample(50_000, "monte_carlo", seed=0)).outputs["g"]
        assert np.mean(margins < 0) == pytest.approx(0.02, rel=0.12), problem


def test_the_exact_posterior_answers_agree_with_weighted_prior_samples():
    observed = next(each for each in map(Observed, range(9)) if each.update == ["a", "b"])
    model, pf = max(map(observed.limit_state, range(12)), key=lambda pair: pair[1])
    columns, calibration = observed.variables.sample(2**20, "sobol", seed=0), observed.calibration
    misfit = observed.model.evaluate(columns).outputs["reading"] - calibration.observe["reading"][0]
    weights = np.exp(-((misfit / calibration.noise_sd[""]) ** 2) / 2)
    assert np.average(model.evaluate(columns).outputs["g"] < 0, weights=weights) == pytest.approx(pf, rel=0.1)


def test_auto_holds():
    results = [Reliability(limit_state="g").run(each.truth, each.variables, seed=0) for each in SMALL]
    verdicts = [trials.Verdict.of(str(each), each.pf, result) for each, result in zip(SMALL, results, strict=True)]
    assert sum(verdict.held for verdict in verdicts) >= 26
    assert not any(verdict.silently_wrong for verdict in verdicts)


@pytest.mark.slow
def test_verify_holds_where_the_surrogate_alone_is_silently_wrong():
    verdicts = [trials.verified(each, each.error) for each in SMALL]
    assert sum(verdict.held for verdict in verdicts) >= 26
    assert not any(verdict.silently_wrong for verdict in verdicts)
    biased = [each for each in SMALL if each.error == "biased"]
    plain = [Reliability(limit_state="g").run(each.surrogate(), each.variables, seed=0) for each in biased]
    assert any(
        trials.Verdict.of("", each.pf, result).silently_wrong for each, result in zip(biased, plain, strict=True)
    )


@pytest.mark.slow
@pytest.mark.parametrize(("method", "seeds"), [(trials.active, 10), (trials.posterior, 2)])
def test_active_learning_and_posteriors_hold(method, seeds):
    verdicts = [verdict for seed in range(2000, 2000 + seeds) for verdict in method(seed)]
    assert np.mean([verdict.held for verdict in verdicts]) >= 0.8
    assert not any(verdict.silently_wrong for verdict in verdicts)


def test_a_mode_first_met_in_rare_states_is_followed_into_likely_ones():
    (verdict,) = trials.verify(30_244)
    assert 0.6 < verdict.value / verdict.exact < 1.5


def test_a_failure_region_that_a_correction_invents_is_not_taken_on_trust():
    (verdict,) = trials.active(50_142)
    assert verdict.held or verdict.warnings


def test_a_residual_is_evidence_of_a_jump():
    assert sum(with_a_jump(seed).held for seed in range(2000, 2020)) >= 17
