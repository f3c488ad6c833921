"""Each message of an analysis that names a key is provoked, and then followed to a known answer."""

import functools
import re
from typing import Any, NamedTuple

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import stats

import firesurrogate as fs
from analyses import KINDS

pytestmark = pytest.mark.slow

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
COIN = {"dist": "discrete", "values": [0, 1], "probabilities": [0.5, 0.5]}
NAMES = COIN | {"values": ["room", "pool"]}
Z, TAIL = stats.norm.ppf, stats.norm.sf

PF = {"kind": "reliability", "limit_state": "y", "model": "3 - a"}
FORM = PF | {"method": "form"}
SPREAD = {"kind": "distribution", "of": "y", "model": "a", "quantiles": [0.01]}
CUTS = SPREAD | {"method": "me_mdrm"}
CURVES = SPREAD | {"model": "a + t", "along": {"t": [0, 1]}}
INDICES = {"kind": "sensitivity", "of": "y", "model": "a + 2 * b"}
UPDATE = {"kind": "calibration", "update": "a", "observe": {"y": [1]}, "noise_sd": 1, "model": "a", "samples": 1000}
COST = {"kind": "cost", "limit_state": "y", "model": "d - a", "design": {"d": [1, 2, 3, 4]}, "investment": "d"}
COST |= {"failure_cost": 100, "fire_rate": 0.02, "discount_rate": 0.02}  # K = d + 100 Φ(−d), least at 3

REFUSED = "refused"


class Case(NamedTuple):
    """`change` is what the message says to do; None removes a key. `at` is the answer's place in the results.

    `kind` is that of the warning, where the message is no error.
    """

    said: str
    keys: dict[str, Any]
    change: dict[str, Any]
    at: str
    answer: Any
    kind: str = REFUSED


def pf(value, rel=0.15):
    return "pf/value", approx(value, rel=rel)


def quantile(value, within=0.03):
    return "quantiles/0.01/value", approx(value, abs=within)


def total(name, value, within=0.03):
    return f"total/{name}/value", approx(value, abs=within)


def analysed(keys):
    """What it says, by the kind of warning or as REFUSED, and its results unless it refuses."""
    keys = {key: value for key, value in keys.items() if value is not None}
    texts = keys.pop("model"), keys.pop("truth", None)
    model, truth = (fs.FormulaModel({"y": text}) if isinstance(text, str) else text for text in texts)
    try:
        variables = fs.Variables({"a": NORMAL, "b": NORMAL} | keys.pop("variables", {}), keys.pop("correlation", []))
        seed, kind = keys.pop("seed", 0), keys.pop("kind")
        analysis = KINDS[kind](**keys)
        found = analysis.run(model, variables, seed=seed, truth=truth, used_elsewhere=["a", "b"])
    except ValueError as error:
        return [(REFUSED, str(error))], None
    return [(each.kind, each) for each in found.doubts], found.to_json()


class ByName(fs.FormulaModel):
    text_inputs = frozenset({"b"})

    def compute(self, columns, rows):
        return super().compute(columns | {"b": 1.0 * (columns["b"] == "pool")}, rows)


def fails_below_zero(a):
    return {"y": np.where(a > 0, 1.0, np.nan)}


ABOVE_0 = 7 / 30  # the weight of the upper two of five Gauss points
AUTO, LHS = {"method": "auto"}, {"method": "lhs"}
CASES = {
    "max_samples": Case(
        "Raise `max_samples`",
        PF | {"max_samples": 3000, "method": "monte_carlo", "model": "2 - a"},
        {"max_samples": 10**5},
        *pf(TAIL(2)),
        kind="few_samples",
    ),
    "max_runs": Case(
        "Raise `max_runs`",
        PF | {"method": "active", "max_runs": 12},
        {"max_runs": 100},
        *pf(TAIL(3)),
        kind="not_settled",
    ),
    "verify, wide": Case(
        "only place Pf .* Raise `verify`",
        PF | {"truth": "3 - a + sin(5 * b)", "verify": 20},
        {"verify": 500},
        *pf(TAIL(3 + np.sin(np.linspace(0, 2 * np.pi, 99, endpoint=False))).mean(), 0.25),
        kind="few_true_runs",
    ),
    "verify, another mode": Case(
        "Pf may be too low.* Raise `verify`",
        PF | {"model": "4 - a", "truth": "min(3 - a, where(b > 2, -1, 1))", "verify": 20},
        {"verify": 600},
        *pf(TAIL(3) + TAIL(2)),
        kind="missed_region",
    ),
    "verify, each curve": Case(
        "each curve takes 60 runs of `verify`",
        PF
        | {
            "kind": "fragility",
            "model": "t + s - a",
            "truth": "t + s - a",
            "grid": {"s": [0, 1], "t": [1, 2]},
            "verify": 60,
        },
        {"verify": 120},
        "table/3/pf/value",
        approx(TAIL(3), rel=0.15),
        kind="not_verified",
    ),
    "form, curved": Case(
        "is curved.* Use method: auto",
        FORM | {"model": "3 - a + 0.5 * b**2"},
        AUTO,
        *pf(stats.norm.expect(lambda b: TAIL(3 + b**2 / 2))),
        kind="form_assumption",
    ),
    "form, two regions": Case(
        "also crossed.* Use method: auto",
        FORM | {"model": "min(3 - a, 3.1 + a)"},
        AUTO,
        *pf(TAIL(3) + TAIL(3.1)),
        kind="form_assumption",
    ),
    "form, flat": Case(
        "did not converge.* Use method: auto",
        FORM | {"model": "where(a > 2, -1, 1)"},
        AUTO,
        *pf(TAIL(2)),
        kind="not_settled",
    ),
    "form, spent": Case(
        "runs were spent. Raise `max_samples`",
        FORM | {"max_samples": 10, "model": "3 - exp(a)"},
        {"max_samples": 10_000},
        *pf(TAIL(np.log(3)), 1e-3),
        kind="not_settled",
    ),
    "form, unchecked": Case(
        "could not check its assumptions. Raise `max_samples`",
        FORM | {"max_samples": 50},
        {"max_samples": 10_000},
        *pf(TAIL(3), 1e-3),
        kind="form_assumption",
    ),
    "form, discrete": Case(
        "is discrete. Use auto",
        FORM | {"model": "3 - a - b", "variables": {"b": COIN}},
        AUTO,
        *pf((TAIL(3) + TAIL(2)) / 2),
    ),
    "active, names": Case(
        "holds names. Use auto",
        PF | {"method": "active", "model": ByName({"y": "3 - a - b"}), "variables": {"b": NAMES}},
        AUTO,
        *pf((TAIL(3) + TAIL(2)) / 2),
    ),
    "failed_runs": Case(
        "count them with `failed_runs`", PF | {"model": fails_below_zero}, {"failed_runs": "failure"}, *pf(0.5)
    ),
    "min_beta": Case(r"as in \{min_beta: 3.8\}", PF | {"require": {}}, {"require": {"min_beta": 3.8}}, *pf(TAIL(3))),
    "min_quantile": Case(
        r"as in \{min_quantile: \{0.01: 25\}\}",
        SPREAD | {"require": {}},
        {"require": {"min_quantile": {0.01: 25}}},
        *quantile(Z(0.01)),
    ),
    "required quantile": Case(
        "list 0.01 under `quantiles`",
        SPREAD | {"quantiles": [0.5], "require": {"min_quantile": {0.01: -3}}},
        {"quantiles": [0.5, 0.01]},
        *quantile(Z(0.01)),
    ),
    "cov in percent": Case(
        "For 10 %, write 0.1",
        SPREAD | {"variables": {"a": {"dist": "normal", "mean": 1, "cov": 10}}},
        {"variables": {"a": {"dist": "normal", "mean": 1, "cov": 0.1}}},
        *quantile(Z(0.01, 1, 0.1)),
        kind="unlikely_cov",
    ),
    "cov, meant": Case(
        "If it is meant, give `sd`",
        SPREAD | {"variables": {"a": {"dist": "normal", "mean": 0.1, "cov": 10}}},
        {"variables": {"a": NORMAL | {"mean": 0.1}}},
        *quantile(Z(0.01, 0.1)),
        kind="unlikely_cov",
    ),
    "no random variable": Case(
        "Add one under `variables`",
        SPREAD | {"variables": {"a": 1, "b": 1}},
        {"variables": {"a": NORMAL, "b": 1}},
        *quantile(Z(0.01)),
    ),
    "samples, beyond": Case(
        "needs 100 at the very least, and a hundred times that",
        SPREAD | {"samples": 50},
        {"samples": 10_000},
        *quantile(Z(0.01)),
    ),
    "samples, unbounded": Case(
        "too few to bound.* Raise `samples`",
        SPREAD | {"samples": 100},
        {"samples": 10_000},
        *quantile(Z(0.01)),
        kind="open_interval",
    ),
    "samples, verified": Case(
        r"too few to bound.* Raise `samples`\.",
        SPREAD | {"samples": 100, "verify": 50, "truth": "a + 0.1"},
        {"samples": 10_000},
        *quantile(Z(0.01, 0.1)),
        kind="open_interval",
    ),
    "samples, curves": Case(
        "not bounded on both sides.* Raise `samples`",
        CURVES | {"samples": 100},
        {"samples": 10_000},
        "quantiles/0.01/1/value",
        approx(Z(0.01, 1), abs=0.03),
        kind="open_interval",
    ),
    "verify, curves": Case(
        "not bounded on both sides.* Raise `verify`",
        CURVES | {"samples": 10_000, "verify": 20, "truth": "a + t + 0.5 * b"},
        {"verify": 2000},
        "quantiles/0.01/1/value",
        approx(Z(0.01, 1, 1.25**0.5), abs=0.2),
        kind="open_interval",
    ),
    "verify, few curves": Case(
        "not bounded on both sides.* Raise `samples` and `verify`",
        CURVES | {"samples": 100, "verify": 20, "truth": "a + t + 0.1"},
        {"samples": 2000, "verify": 1000},
        "quantiles/0.01/1/value",
        approx(Z(0.01, 1.1), abs=0.1),
        kind="open_interval",
    ),
    "range": Case(
        "needs all of `from`, `to` and `step`",
        CURVES | {"along": {"t": {"from": 0, "to": 1}}},
        {"along": {"t": {"from": 0, "to": 1, "step": 0.5}}},
        "along/t",
        [0, 0.5, 1],
    ),
    "gauss_points": Case(
        "needs more `gauss_points`",
        CUTS | {"model": "exp(0.2 * a)", "order": 5, "gauss_points": 3},
        {"gauss_points": 4},
        *quantile(np.exp(0.2 * Z(0.01))),
    ),
    "additive, untested": Case(
        "use `form: additive`",
        CUTS | {"model": "a + b", "check_runs": 0},
        {"form": "additive"},
        *quantile(Z(0.01, 0, 2**0.5)),
    ),
    "product": Case(
        "Use `form: product`",
        CUTS | {"model": "exp(0.5 * (a + b))", "form": "additive"},
        {"form": "product"},
        *quantile(np.exp(Z(0.01) / 2**0.5)),
        kind="assumed_form",
    ),
    "neither form": Case(
        "method: lhs and without ME-MDRM's keys",
        CUTS | {"model": "10 + a * b", "form": "additive"},
        LHS | {"form": None},
        "sd/value",
        approx(1, abs=0.02),
        kind="assumed_form",
    ),
    "order": Case("A lower `order`", CUTS | {"model": "1 + (a > 0)"}, {"order": 3}, "mean/value", approx(1 + ABOVE_0)),
    "cuts, discrete": Case(
        "discrete. Sample with method: lhs",
        CUTS | {"model": "a + b", "variables": {"b": COIN}},
        LHS,
        "mean/value",
        approx(0.5, abs=0.01),
    ),
    "cuts, correlated": Case(
        "correlated. Sample with method: lhs",
        CUTS | {"model": "a + b", "correlation": [("a", "b", 0.5)]},
        LHS,
        *quantile(Z(0.01, 0, 3**0.5), 0.06),
    ),
    "check_runs": Case(
        "`check_runs: 0` skips the test",
        CUTS | {"model": "10 + a + 0 * sqrt(1 + a * b)"},
        {"check_runs": 0},
        "mean/value",
        approx(10),
        kind="assumed_form",
    ),
    "groups": Case(
        "together under `groups`",
        INDICES | {"correlation": [("a", "b", 0.5)]},
        {"groups": {"both": ["a", "b"]}},
        *total("both", 1),
    ),
    "split": Case(
        "Remove `split`",
        INDICES | {"model": "a + t * b", "over": {"t": [2]}, "split": "t"},
        {"split": None},
        "cases/0/total/b/value",
        approx(0.8, abs=0.03),
    ),
    "ranking": Case(
        "too wide to rank.* Raise `samples`",
        INDICES | {"model": "a + 1.2 * b", "samples": 32},
        {"samples": 4096},
        *total("a", 1 / 2.44),
        kind="open_ranking",
    ),
    "rare states": Case(
        "hardly any row has.* Raise `samples`",
        INDICES | {"samples": 4, "variables": {"b": COIN | {"probabilities": [0.99, 0.01]}}, "model": "a + 20 * b"},
        {"samples": 1024},
        *total("a", 1 / 4.96),
        kind="rare_rows",
    ),
    "rare rows": Case(
        "Raise `samples` tenfold or more",
        INDICES | {"model": "a + 30 * (b > 3)"},
        {"samples": 102_400},
        *total("a", 1 / (1 + 900 * TAIL(3))),
        kind="rare_rows",
    ),
    "rare event": Case(
        "make the rare event a discrete variable",
        INDICES | {"model": "a + 30 * (b > 3)"},
        {"model": "a + 30 * b", "variables": {"b": COIN | {"probabilities": [TAIL(-3), TAIL(3)]}}},
        *total("a", 1 / (1 + 900 * TAIL(3))),
        kind="rare_rows",
    ),
    "max_steps": Case(
        "Raise `max_steps`",
        UPDATE | {"max_steps": 16},
        {"max_steps": 2000},
        "posterior/a/mean",
        approx(0.5, abs=0.05),
        kind="chains_not_converged",
    ),
    "noise below 0": Case(
        "Add `low: 0`",
        UPDATE | {"noise_sd": {"dist": "normal", "mean": 1, "sd": 0.01}},
        {"noise_sd": {"dist": "normal", "mean": 1, "sd": 0.01, "low": 0}},
        "posterior/a/mean",
        approx(0.5, abs=0.05),
    ),
    "noise, discrete": Case(
        "continuous. Give a number",
        UPDATE | {"noise_sd": COIN | {"values": [0.9, 1.1]}},
        {"noise_sd": 1},
        "posterior/a/mean",
        approx(0.5, abs=0.05),
    ),
    # With this seed the cap lies between the estimate and its upper bound.
    "cov at the cap": Case(
        "Lower `cov`",
        COST | {"max_pf": 1.15 * TAIL(3), "cov": 0.2, "seed": 4},
        {"cov": 0.02},
        "optimum/d",
        3,
        kind="optimum_near_cap",
    ),
    "verify, a rival": Case(
        "no true run checked may be cheaper. Raise `verify`",
        COST | {"truth": "d - a - 1.5", "verify": 40, "design": {"d": {"from": 0, "to": 6, "step": 0.5}}},
        {"verify": 300},
        "optimum/d",
        4,
        kind="not_verified",
    ),
    "design": Case(
        "on a bound of `design`",
        COST | {"design": {"d": [1, 2]}},
        {"design": COST["design"]},
        "optimum/d",
        3,
        kind="optimum_on_bound",
    ),
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_complaint_goes_and_the_answer_is_right(case):
    assert case.kind in [kind for kind, text in analysed(case.keys)[0] if re.search(case.said, text)]
    said, found = analysed(case.keys | case.change)
    assert found is not None, said
    assert [text for kind, text in said if kind == case.kind or re.search(case.said, text)] == []
    steps = (int(step) if step.isdecimal() else step for step in case.at.split("/"))
    assert functools.reduce(lambda within, step: within[step], steps, found) == case.answer
