"""Stored results of analyses are found by their revisions, so a changed result must not go unnoticed."""

import typing

import numpy as np
import pytest

import firesurrogate as fs
from analyses import KINDS
from pipelines.stages.reuse import ANALYSES_REVISION
from tests.release import golden_numbers
from tests.release.golden_numbers import Case

VARIABLES = {
    "r": {"dist": "lognormal", "mean": 10, "cov": 0.12},
    "s": {"dist": "gumbel", "mean": 4, "cov": 0.25},
    "size": 1.0,
}
EVERY_DISTRIBUTION = {
    **{name: {"dist": name, "mean": 5, "sd": 1} for name in ("normal", "lognormal", "gumbel", "gamma", "weibull")},
    "beta": {"dist": "beta", "mean": 5, "sd": 1, "low": 2, "high": 12},
    "uniform": {"dist": "uniform", "low": 1, "high": 2},
    "triangular": {"dist": "triangular", "low": 1, "mode": 2, "high": 5},
    "discrete": {"dist": "discrete", "values": [1, 2, 4], "probabilities": [0.5, 0.3, 0.2]},
    "mixture": {"dist": "mixture", "components": [VARIABLES["r"], VARIABLES["s"]], "probabilities": [0.3, 0.7]},
    "truncated": {"dist": "normal", "mean": 0.2, "sd": 0.1, "low": 0, "subtracted_from": 1},
    "fitted": {"dist": "fitted", "data": [1.8, 2.1, 1.9, 2.9, 2.0, 1.7, 2.2, 2.3]},
}
FAILURE = {"limit_state": "margin", "cov": 0.2, "max_samples": 20_000}
RATIO = {"of": "ratio", "samples": 256, "quantiles": [0.5, 0.1]}
SIZES = {"size": [0.7, 0.9, 1.1]}
COSTS = {"design": SIZES, "investment": "100 * size", "failure_cost": 2e3, "fire_rate": 0.01, "discount_rate": 0.02}
FIRES = {"of": "demand", "fire_rate": 0.01, "target_beta": 3, "samples": 1000}


def truth(r, s, size):
    return {"margin": size * r - s - 0.02 * s**2, "ratio": size * r / (1 + s) + 0.1 * r, "demand": 100 * s / r}


def rough(r, s, size):
    return truth(1.02 * r + 0.1 * np.sin(2 * s), s, size)


def case(kind, tolerance=1e-6, is_slow=False, **settings):
    def compute():
        model = rough if "verify" in settings else truth
        return KINDS[kind](**settings).run(model, VARIABLES, seed=0, truth=truth).to_json()

    return Case(compute, [ANALYSES_REVISION, getattr(KINDS[kind], "revision", 1)], tolerance, is_slow)


def sampled():
    variables = fs.Variables(EVERY_DISTRIBUTION, [("normal", "gumbel", 0.5)])
    return {name: values.tolist() for name, values in variables.sample(3, "lhs", seed=0).items()}


CASES = {
    "variables": Case(sampled, [ANALYSES_REVISION], 1e-5),
    "distribution lhs": case("distribution", threshold=4, **RATIO),
    "distribution sobol": case("distribution", method="sobol", **RATIO),
    "distribution monte_carlo": case("distribution", method="monte_carlo", **RATIO),
    "distribution me_mdrm": case("distribution", 1e-3, method="me_mdrm", of="ratio", order=2),
    "distribution me_mdrm, additive": case("distribution", method="me_mdrm", of="margin", form="additive"),
    "distribution along": case("distribution", along=SIZES, **RATIO),
    "distribution verified": case("distribution", 1e-4, verify=40, **RATIO),
    "reliability auto": case("reliability", 1e-4, **FAILURE | {"limit_state": "margin + 2"}),
    "reliability monte_carlo": case("reliability", method="monte_carlo", **FAILURE),
    "reliability importance": case("reliability", 1e-4, method="importance", **FAILURE),
    "reliability subset": case("reliability", method="subset", **FAILURE),
    "reliability form": case("reliability", 1e-4, method="form", limit_state="margin"),
    "reliability active": case("reliability", 1e-2, is_slow=True, method="active", max_runs=20, **FAILURE),
    "reliability verified": case("reliability", 1e-3, verify=60, **FAILURE),
    "fragility auto": case("fragility", 1e-4, grid=SIZES, **FAILURE),
    "fragility verified": case("fragility", 1e-3, grid=SIZES, verify=90, **FAILURE),
    "cost auto": case("cost", 1e-4, **COSTS, **FAILURE),
    "cost verified": case("cost", 1e-3, verify=90, **COSTS, **FAILURE),
    "risk": case("risk", **FIRES),
    "risk verified": case("risk", 1e-4, verify=60, **FIRES),
    "sensitivity sobol": case("sensitivity", of="ratio", samples=64),
    "sensitivity morris": case("sensitivity", of="ratio", samples=64, method="morris"),
    "calibration": case(
        "calibration", 1e-3, is_slow=True, update="r", observe={"ratio": 3.4}, noise_sd=0.3, samples=400
    ),
}


@pytest.mark.parametrize("name", golden_numbers.named(CASES))
def test_a_revision_keeps_its_results(name):
    words = "the `revision` of each analysis's class that it touches, or ANALYSES_REVISION in pipelines/stages/reuse.py"
    golden_numbers.check("analyses", name, CASES[name], words)


def test_every_kind_and_method_has_a_case():
    ours = {name: kind for name, kind in KINDS.items() if kind.__module__.startswith("analyses.")}
    assert set(ours) <= {name.split()[0] for name in CASES}
    for name in ("distribution", "reliability", "sensitivity"):  # the others' methods are those of `reliability`
        methods = typing.get_args(ours[name].model_fields["method"].annotation)
        assert {f"{name} {method}" for method in methods} <= set(CASES)


if __name__ == "__main__":
    golden_numbers.write("analyses", CASES)
