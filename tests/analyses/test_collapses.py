"""A collapse in each kind of analysis, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import firesurrogate as fs
from datagen.errors import Crash
from datagen.models.protocol import Evaluation

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
VARIABLES = dict.fromkeys("abc", NORMAL)


class Column(fs.Model):
    """It collapses where a + b is high, and then returns a harmless number, as a solver's last iterate is."""

    name, inputs, outputs, can_collapse = "column", ("a", "b", "c"), ("y",), True

    def __init__(self, beta, unit=1.0):
        self.beta, self.unit = beta, unit

    def compute(self, columns, rows):
        fell = (columns["a"] + columns["b"]) / 2**0.5 > self.beta
        return Evaluation({"y": self.unit * (10 + columns["c"])}, collapsed=fell)

    def describe(self):
        return self.beta


def tail(beta):
    return special.ndtr(-beta)


@pytest.mark.parametrize("method", ["auto", "importance", "subset"])
def test_pf_has_the_collapses_and_their_share_in_any_unit(method):
    found = [
        fs.Reliability(limit_state=f"{14 * unit} - y", method=method).run(Column(3.7, unit), VARIABLES, seed=1)
        for unit in (2.0**-30, 2.0**30)
    ]
    assert found[0]["pf"]["value"] == pytest.approx(tail(3.7) + tail(4), rel=0.12)
    assert found[0]["collapse_share"] == pytest.approx(tail(3.7) / (tail(3.7) + tail(4)), abs=0.05)
    assert (found[0].warnings, found[0]["pf"]) == ([], found[1]["pf"])


@pytest.mark.parametrize("limit_state", ["y", "1"])
def test_form_finds_a_collapse_that_the_margin_does_not_lead_to(limit_state):
    found = fs.Reliability(limit_state=limit_state, method="form").run(Column(3.7), VARIABLES, seed=1)
    assert (found["beta"]["value"], found.warnings) == (pytest.approx(3.7, abs=0.005), [])
    assert found["importance_factors"]["a"] == pytest.approx(0.5, abs=0.02)


@pytest.mark.slow
def test_active_learning_learns_the_boundary_beside_the_margin():
    found = fs.Reliability(limit_state="14 - y", method="active", max_runs=200).run(Column(3.7), VARIABLES, seed=2)
    exact = tail(3.7) + tail(4)
    assert (found["pf"]["value"], found.warnings) == (pytest.approx(exact, rel=0.2), [])
    assert found["uncorrected"]["pf"]["value"] == pytest.approx(exact, rel=0.25)
    assert found.tables["runs"].query("collapsed")["limit_state"].isna().all()


@pytest.mark.slow
def test_verify_finds_a_collapse_that_the_surrogate_lacks():
    found = fs.Reliability(limit_state="14 - y", verify=400).run(Column(99), VARIABLES, seed=1, truth=Column(3))
    assert found["pf"]["value"] == pytest.approx(tail(3) + tail(4), rel=0.3)
    assert found["collapse_share"] > 0.9


def test_fragility_and_cost_count_it_at_every_setting():
    table = fs.Fragility(limit_state="t - y", grid={"t": [12, 30]}).run(Column(2), VARIABLES, seed=0)["table"]
    exact = [1 - (1 - tail(2)) ** 2, tail(2)]
    assert [row["pf"]["value"] for row in table] == pytest.approx(exact, rel=0.12)
    assert [row["collapse_share"] for row in table] == pytest.approx([tail(2) / exact[0], 1], abs=0.05)
    keys = {"design": {"t": [12, 30]}, "investment": "t", "failure_cost": 1e3, "discount_rate": 0.02, "cov": 0.05}
    building = VARIABLES | {
        "ignition_rate_per_m2": 0.01,
        "floor_area_m2": 1,
        "p_occupants_fail": 1,
        "p_brigade_fails": 1,
    }
    for variables, more in ((VARIABLES, {"fire_rate": 0.01}), (building, {})):
        pf = fs.Cost(limit_state="t - y", **keys, **more).run(Column(2), variables, seed=0).tables["curves"]["pf"]
        assert pf[0] / pf[1] == pytest.approx(exact[0] / exact[1], rel=0.12)


def test_a_distribution_puts_collapses_on_the_side_that_require_names():
    keys = {"of": "y", "samples": 20_000, "quantiles": [0.01, 0.5]}
    with pytest.raises(fs.InputError, match=r"collapses in.*`failed_runs`.*`require`"):
        fs.Distribution(**keys).run(Column(2), VARIABLES, seed=0)
    low, high, valued = (
        fs.Distribution(**keys, **more).run(Column(2), VARIABLES, seed=0)
        for more in (
            {"require": {"min_quantile": {0.01: 1}}, "failed_runs": 50},
            {"require": {"max_quantile": {0.01: 9}}},
            {"failed_runs": 0},
        )
    )
    assert (low["verdict"], low["quantiles"]["0.01"]["value"], low["mean"]["value"]) == ("not met", None, None)
    assert low["quantiles"]["0.5"]["value"] == pytest.approx(10 + special.ndtri(1 - 0.5 / (1 - tail(2))), abs=0.02)
    assert (high["verdict"], high["quantiles"]["0.01"]["value"]) == ("met", pytest.approx(7.68, abs=0.05))
    assert valued["mean"]["value"] == pytest.approx(10 * (1 - tail(2)), abs=0.03)
    assert valued["collapsed_share"]["low"] < tail(2) < valued["collapsed_share"]["high"]
    assert low.warnings == high.warnings == valued.warnings == []


def test_no_rating_is_enough_for_a_collapse():
    keys = {"of": "y", "fire_rate": 1e-3, "samples": 20_000, "failed_runs": 0}
    found = fs.Risk(target_fractile=0.95, **keys).run(Column(2), VARIABLES, seed=0)
    assert found["required_rating"]["value"] == pytest.approx(10 + special.ndtri(0.95 / (1 - tail(2))), abs=0.05)
    with pytest.raises(fs.InputError, match="no rating meets it"):
        fs.Risk(target_fractile=0.99, **keys).run(Column(2), VARIABLES, seed=0)


def test_sensitivity_needs_a_value_for_a_collapse():
    with pytest.raises(fs.InputError, match=r"collapses in.*`failed_runs`"):
        fs.Sensitivity(of="y").run(Column(1), VARIABLES, seed=0)
    found = fs.Sensitivity(of="y", failed_runs=0).run(Column(1), VARIABLES, seed=0)
    assert found["collapsed_runs"] / found["model_runs"] == pytest.approx(tail(1), abs=0.02)


@pytest.mark.slow
def test_a_specimen_that_was_observed_did_not_collapse():
    found = fs.Calibration(update="a", observe={"y": 10}, noise_sd=5, samples=400).run(Column(0), VARIABLES, seed=0)
    assert found["posterior"]["a"]["mean"] == pytest.approx(-1 / np.sqrt(np.pi), abs=0.05)


def test_a_functions_nan_is_a_collapse_where_it_counts_as_failure():
    def solver(a, b, c):
        return {"y": np.where(a > 3.5, np.nan, 10 + b + c)}

    found = fs.Reliability(limit_state="y", failed_runs="failure").run(solver, VARIABLES, seed=0)
    assert (found["pf"]["value"], found.warnings) == (pytest.approx(tail(3.5), rel=0.12), [])


def test_a_table_has_no_number_for_a_collapse_and_says_why():
    found = fs.simulate(Column(1), pd.DataFrame({"a": [0.0, 3.0], "b": 0.0, "c": 0.0}))
    assert (found["collapsed"].tolist(), found["y"].isna().tolist()) == ([False, True], [False, True])


class Crashing(Column):
    runs_rows_itself = True

    def compute(self, columns, rows):
        if crashed := np.flatnonzero(columns["a"] < -2).tolist():
            raise fs.RowsFailed("it crashed", crashed[0], dict.fromkeys(crashed, Crash("no licence")))
        return super().compute(columns, rows)


def test_a_crash_is_no_collapse():
    def run(model, limit_state):
        keys = {"method": "monte_carlo", "max_samples": 1000, "cov": 0.5, "failed_runs": "failure"}
        return fs.Reliability(limit_state=limit_state, **keys).run(model, VARIABLES, seed=0)

    with pytest.raises(fs.RowsFailed, match="does not count these"):
        run(Crashing(1), "y - 9")
    undeclared = Crashing(99)
    undeclared.can_collapse = False
    with pytest.raises(fs.InputError, match="that of a crash"):
        run(undeclared, "y")
    assert [(each.kind, each.weight.level) for each in run(undeclared, "y - 9").doubts] == [("failed_runs", "serious")]
