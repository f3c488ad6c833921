"""What a checker needs to repeat a calculation."""

import re

import numpy as np
import pytest
from scipy import stats

import firesurrogate as fs
from datagen.builtin import BUILTINS
from datagen.models.declaration import Declaration, Method
from datagen.models.protocol import Evaluation
from datagen.variables.variable import Variable
from pipelines import runner
from pipelines.report.note.distributions import distribution

from .reading import Page, number

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}


def page_of(study):
    return Page(fs.run({"name": "s"} | study, workers=1).report)


@pytest.mark.parametrize(
    ("keys", "rebuilt"),
    [
        ({"dist": "lognormal", "mean": 28, "cov": 0.15}, lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu))),
        ({"dist": "gumbel", "mean": 420, "cov": 0.3}, stats.gumbel_r),
        ({"dist": "gamma", "mean": 3, "sd": 2}, lambda shape, scale: stats.gamma(shape, scale=scale)),
        ({"dist": "weibull", "mean": 3, "sd": 2}, lambda shape, scale: stats.weibull_min(shape, scale=scale)),
        ({"dist": "beta", "mean": 3, "sd": 1, "low": 1, "high": 9}, lambda a, b: stats.beta(a, b, 1, 8)),
        ({"dist": "gumbel", "data": [3, 4, 4.5, 5, 7, 9]}, stats.gumbel_r),
        ({"dist": "weibull", "data": [3, 4, 4.5, 5, 7, 9]}, lambda shape, scale: stats.weibull_min(shape, scale=scale)),
    ],
)
def test_a_distribution_can_be_rebuilt_from_its_printed_parameters(keys, rebuilt):
    variable, normal = Variable(**keys), np.array([-3.0, 0, 3])
    printed = map(float, re.findall(r"-?\d[\d.]*", distribution(variable).partition("(")[2]))
    assert rebuilt(*printed).ppf(stats.norm.cdf(normal)) == pytest.approx(variable.marginal.from_normal(normal), 1e-3)


def test_a_surrogates_steps_and_methods_are_printed_once_with_a_worked_row(store, no_figures, monkeypatch):
    method = Method("<b>Softening", "A clause", ("k = f(θ) < 1",), "θ is in °C.", (("θ", "k"), (600, 0.12345)))
    monkeypatch.setattr(BUILTINS["eurocode_steel"], "_methods", (method,))
    steps = [{"builtin": "eurocode_steel", "with": {"temperature_c": "2 * half_c"}, "as": {"yield_factor": "k"}}]
    spec = {"of": steps, "design": {"train": 20, "validation": 5, "test": 5}, "family": "polynomial"}
    spec |= {"params": {"degree": 1, "regularization": 0}, "outputs": ["k"]}
    of_fy = {"kind": "distribution", "of": "fy_mpa", "samples": 200}
    page = page_of(
        {
            "variables": {"half_c": {"dist": "uniform", "low": 200, "high": 400}, "x": NORMAL | {"low": 0}},
            "surrogates": {"steel": spec},
            "model": [{"surrogate": "steel"}, {"formula": {"fy_mpa": "355 * k + 0 * x"}}],
            "analyses": {"a": of_fy, "b": of_fy, "direct": of_fy | {"of": "k", "model": steps}},
        }
    )
    assert [page.text.count(each) for each in ("k = f(θ) < 1", "fy_mpa = 355 * k + 0 * x", "0.12345")] == [1, 1, 1]
    assert "<b>Softening" in page.text
    worked = page.row(Column="fy_mpa")
    assert number(worked["true model"]) == pytest.approx(355 * 0.47, rel=1e-4)  # EN 1993-1-2, Table 3.1, at 600 °C
    predicted = fs.load("steel")(half_c=300)["k"][0]
    assert number(worked["with surrogates"]) == pytest.approx(355 * predicted, rel=1e-4)
    assert abs(predicted - 0.47) > 0.01
    assert page.row(Column="temperature_c")["true model"] == "600"
    cut = page.row(Variable="x")
    assert "mean 0, sd 1" in cut["Distribution"]
    assert (number(cut["Mean"]), number(cut["SD"])) == pytest.approx(
        (stats.halfnorm.mean(), stats.halfnorm.std()), 1e-3
    )


def test_a_users_function_is_not_run_for_the_report_and_nothing_after_it_is_guessed(store, no_figures, monkeypatch):
    calls = []

    def heat(x):
        calls.append(len(x))
        return {"temperature_c": 600 + x}

    steps = [{"formula": {"y": "x + 2"}}, {"python": heat}, {"builtin": "eurocode_steel"}]
    analysis = {"kind": "distribution", "of": "yield_factor", "samples": 200}
    publish, before = runner.publish, []
    monkeypatch.setattr("pipelines.runner.publish", lambda *given: before.extend(calls) or publish(*given))
    page = page_of({"variables": {"x": NORMAL, "temperature_c": 20}, "model": steps, "analyses": {"a": analysis}})
    assert calls == before != []
    assert (page.row(Column="y")["Value"], page.all(Column="yield_factor")) == ("2", [])


def test_a_row_that_the_model_refuses_costs_only_the_worked_row(store, no_figures):
    analysis = {"kind": "distribution", "of": "y", "samples": 200}
    page = page_of({"variables": {"x": NORMAL}, "model": [{"formula": {"y": "1 / x"}}], "analyses": {"a": analysis}})
    assert ("y = 1 / x" in page.text, page.all(Column="y")) == (True, [])


def test_a_compartments_row_can_be_recomputed_from_the_page(store, write, no_figures):
    rows = """
        compartment,occupancy,count,floor_area_m2,sprinklers,lining
        Shop,retail,2,300,yes,1.5
        Flat,residential,30,50,no,1
    """
    risk = {"kind": "risk", "of": "time_min", "compartments": str(write("rooms.csv", rows)), "target_beta": 4.6}
    steps = [{"formula": {"time_min": "0.07 * lining * fire_load_mj_m2"}}]
    page = page_of({"model": steps, "analyses": {"rating": risk | {"samples": 40_000}}})
    rating, annual = number(page.row(Quantity="required rating")["Value"]), {}
    for name in ("Shop", "Flat"):
        own, found = page.row(Compartment=name), page.row(compartment=name)
        load = page.row(Variable=f"fire_load_mj_m2 {own['fire_load_mj_m2']}")
        gumbel = stats.gumbel_r(
            *map(float, re.search(r"location (\S+) and scale (\S+)\)", load["Distribution"]).groups())
        )
        per_load = 0.07 * number(own["lining"])
        assert number(page.row(Column="time_min")[name]) == pytest.approx(per_load * gumbel.median(), rel=1e-3)
        terms = ("count", "floor_area_m2", "ignition_rate_per_m2", "p_occupants_fail", "p_brigade_fails")
        rate = np.prod([number(found[term]) for term in (*terms, *["p_sprinklers_fail"] * (name == "Shop"))])
        assert (rate, gumbel.sf(rating / per_load)) == pytest.approx(
            (number(found["fire_rate"]), number(found["pf_in_fire"])), rel=0.01
        )
        assert load["Preset from"]
        annual[name] = rate * gumbel.sf(rating / per_load)
    assert sum(annual.values()) == pytest.approx(stats.norm.sf(4.6), rel=0.01)
    assert "4.6" in page.first_screen.partition("Answers")[0]


def test_the_first_screen_has_caps_rates_and_accepted_doubts_or_says_that_there_are_none(store, no_figures):
    study = {"variables": {"x": NORMAL}, "analyses": {"a": {"kind": "reliability", "limit_state": "2 - x"}}}
    assert page_of(study).first_screen.count("none was set") == 2
    cost = {"kind": "cost", "limit_state": "t - x", "design": {"t": [1, 2]}, "investment": "t", "max_pf": 0.321}
    cost |= {"failure_cost": 1e4, "fire_rate": 0.0123, "discount_rate": 0.02}
    kind = fs.run({"name": "s"} | study | {"analyses": {"a": cost}}, workers=1)["ranked_warnings"][0]["kind"]
    page = page_of(study | {"analyses": {"a": cost}, "accept": {kind: "<i>No thicker board is made."}})
    assert all(each in page.first_screen for each in ("0.321", "0.0123", kind, "<i>No thicker board is made."))
    assert "none was set" not in page.first_screen
    assert number(page.row(Quantity="achieved β")["Value"]) == pytest.approx(2, abs=0.05)


class Doubling(fs.Model):
    name, inputs, outputs, revision = "doubling", ("x",), ("y",), 1

    def compute(self, columns, rows):
        assert 3 not in columns["x"], "it was run for a worked row"
        return Evaluation({"y": 2 * columns["x"]})

    def describe(self):
        return "any text"

    def declared(self, settings):
        return Declaration("Twice as much", methods=(Method("Doubling", "", ("y = 2 x",), "", (("a",), (1, 7.5))),))


def test_a_users_model_object_is_set_out_but_not_run(store, no_figures):
    analysis = {"kind": "distribution", "of": "y", "samples": 200}
    steps = [{"formula": {"x": "z + 3"}}, {"model": Doubling()}]
    page = page_of({"variables": {"z": NORMAL}, "model": steps, "analyses": {"a": analysis}})
    assert all(each in page.text for each in ("Twice as much", "y = 2 x"))
    assert (page.row(a="1")[""], page.row(Column="x")["Value"], page.all(Column="y")) == ("7.5", "3", [])
