import numpy as np
import pytest
from scipy import stats

from analyses import Sensitivity
from analyses.sensitivity.design import RadialDesign
from analyses.sensitivity.support import rarely_drawn
from datagen import FormulaModel, Variables

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}


def states(*probabilities, values=None):
    return {"dist": "discrete", "values": values or list(range(len(probabilities))), "probabilities": probabilities}


def run(model, variables, seed=0, **settings):
    model = FormulaModel({"y": model}) if isinstance(model, str) else model
    return Sensitivity(of="y", **settings).run(model, variables, seed=seed)


def holds(result, key, exact):
    return all(result[key][name]["low"] <= value <= result[key][name]["high"] for name, value in exact.items())


def doubts(result):
    return [each.kind for each in result.doubts if each.kind != "open_ranking"]


@pytest.mark.parametrize("p", [0.02, 2e-4, 1e-9])
def test_a_rare_state(p):
    for seed in range(5):
        result = run(f"a + (s == 1) / {(p * (1 - p)) ** 0.5}", {"a": NORMAL, "s": states(0.5, p, 0.5 - p)}, seed)
        assert holds(result, "total", {"a": 0.5, "s": 0.5})
        assert holds(result, "first", {"a": 0.5, "s": 0.5})
        assert result["total"]["s"]["high"] - result["total"]["s"]["low"] < 0.15
        assert doubts(result) == []


def test_rare_states_that_matter_only_together():
    p, q = 1e-3, 2e-3
    variance = 1 + 1e6 * p * q * (1 - p * q)
    total = {"a": 1 / variance, "s": 1e6 * p * q * (1 - p) / variance, "t": 1e6 * p * q * (1 - q) / variance}
    for seed in range(5):
        result = run("a + 1000 * s * t", {"a": NORMAL, "s": states(1 - p, p), "t": states(1 - q, q)}, seed)
        assert holds(result, "total", total)
        assert doubts(result) == []


def test_the_weights_restore_the_joint_probabilities():
    variables = Variables({name: states(0.92, 0.05, 0.03) for name in "stu"})
    design = RadialDesign.over_states(variables, list("stu"), 2**15, 0)
    s, t, u = (design.states[name] == 2 for name in "stu")
    for event, count in ((True, 0), (s[0], 1), (u[1], 1), (s[0] & t[1], 2), (s[0] & t[1] & u[0], 3)):
        assert np.mean(design.weights * event) == pytest.approx(0.03**count, rel=0.05)


@pytest.mark.parametrize("method", ["sobol", "morris"])
def test_the_states_numbers_and_names_have_no_bearing(method):
    results = [
        run(
            FormulaModel({"y": f"a + 100 * (s == {rare}) + (s == {usual})"}),
            {"a": NORMAL, "s": states(0.7, 1e-4, 0.2999, values=[usual, rare, other])},
            method=method,
        )
        for usual, rare, other in ((0, 1, 2), (5, -1, 2), (1, 2, 0))
    ]
    assert results[0].to_json() == results[1].to_json() == results[2].to_json()


def test_a_rare_text_state():
    class Fire(FormulaModel):
        text_inputs = frozenset({"fire"})

        def compute(self, columns, rows):
            return super().compute(columns | {"fire": 1.0 * (columns["fire"] == "pool")}, rows)

    variables = {"a": NORMAL, "fire": states(0.6, 1e-4, 0.3999, values=["room", "pool", "car"])}
    assert holds(run(Fire({"y": "a + 100 * fire"}), variables), "total", {"a": 0.5, "fire": 0.5})


def test_rare_states_in_a_correlated_group():
    p, rho = 1e-3, 0.7
    edge = stats.norm.isf(p)
    both = stats.multivariate_normal.cdf([-edge, -edge], cov=[[1, 0.5], [0.5, 1]], abseps=1e-10)
    part = 1 + 900 * (2 * p * (1 - p) + 2 * (both - p**2)) + 60 * (rho + 0.3) * stats.norm.pdf(edge)
    variables = Variables(
        {"a": NORMAL, "b": NORMAL, "s": states(1 - p, p), "t": states(1 - p, p)},
        [("a", "s", rho), ("a", "t", 0.3), ("s", "t", 0.5)],
    )
    result = run("a + 30 * (s + t) + 2 * b", variables, groups={"all": ["a", "s", "t"]}, samples=16384)
    assert result["total"]["all"]["value"] == pytest.approx(part / (part + 4), abs=0.005)
    assert doubts(result) == []


@pytest.mark.parametrize(("jump", "edge"), [(30, 3), (100, 3.7), (400, 4.5)])
def test_a_jump_in_a_tail_is_warned_of_whether_the_design_meets_it_or_not(jump, edge):
    for seed in range(5):
        result = run(f"a + {jump} * (x > {edge})", {"a": NORMAL, "x": NORMAL}, seed)
        assert "x" in result["unsupported"]
        assert result.doubts[0].kind == "rare_rows"


def test_smooth_tails_pass_and_their_check_is_counted_apart():
    variables = {"a": NORMAL, "x": {"dist": "lognormal", "mean": 2, "cov": 0.5}}
    checked, unchecked = (run("a + 2 * x", variables, check_tails=check) for check in (True, False))
    assert (checked["check_runs"], unchecked["check_runs"], doubts(checked)) == (13, 0, [])
    assert (checked["model_runs"], checked["total"]) == (4096, unchecked["total"])


@pytest.mark.parametrize(
    ("formula", "constant"),
    [
        ("(a + b) - a - b", True),
        ("0.3 * c * ((a + b) - a - b)", True),
        ("(1e5 + a) - 1e5 - a", True),
        ("5 + (big + a) - big - a", True),
        ("sin(a)**2 + cos(a)**2 - 1", True),
        ("1e-20 * (a + 2 * b)", False),
        ("1e-18 * (a > 0)", False),
        ("(1 + a) / big**2", False),
        ("1 + 1e-11 * a", False),
    ],
)
def test_rounding_is_told_from_a_small_output(formula, constant):
    result = run(formula, dict.fromkeys("abc", NORMAL) | {"big": NORMAL | {"mean": 1e7}})
    assert result["constant"] == constant
    assert not constant or not result["unsupported"]


def test_unweighted_rows_that_miss_a_pair_of_rare_states():
    variables = Variables(dict.fromkeys("st", states(0.99, 0.01)))
    assert rarely_drawn(RadialDesign.plain(variables, 1024, 0), ["s", "t"]) == ["s = 1 with t = 1"]
    assert rarely_drawn(RadialDesign.over_states(variables, ["s", "t"], 1024, 0), ["s", "t"]) == []


def test_a_model_that_fails_in_a_far_tail_keeps_its_result():
    def model(a, b):
        if (a < -4.4).any():
            raise ValueError("no such a")
        return {"y": a + 2 * b}

    result = Sensitivity(of="y").run(model, {"a": NORMAL, "b": NORMAL}, seed=0)
    assert holds(result, "total", {"a": 0.2, "b": 0.8})
    assert "only partly checked" in result.method


def test_three_of_many_rare_states_together_are_warned_of():
    variables = {f"s{at}": states(0.999, 0.001) for at in range(10)} | {"a": NORMAL}
    for seed in range(6):
        assert "s0" in run(f"a + 3e4 * s0 * s1 * s2 + 0 * ({' + '.join(variables)})", variables, seed)["unsupported"]
