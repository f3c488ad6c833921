"""For x ~ N(0, 1), so that every probability is known."""

import pytest
from scipy import stats

import firesurrogate as fs

X = {"x": {"dist": "normal", "mean": 0, "sd": 1}}


class Shifted(fs.Model):
    """y = x + shift, with a flag where a formula holds."""

    name, inputs, outputs = "shifted", ("x",), ("y",)

    def __init__(self, where, is_solver=False, **flag):
        self.where, self.flag = fs.Formula(where), fs.Flag("it is in doubt", **flag)
        self.defaults, self.is_solver, self.rows = {"shift": 0.0}, is_solver, 0

    def compute(self, columns, rows):
        self.rows += rows
        return fs.Evaluation({"y": columns["x"] + columns.get("shift", 0)}, {self.flag: self.where(columns) > 0})

    def describe(self):
        return {}


def verdict(analysis, where):
    result = analysis.run(Shifted(where), X, seed=0)
    assert result.ranked_warnings[0].level == "serious"
    return result["verdict"]


@pytest.mark.parametrize("method", ["monte_carlo", "importance", "subset"])
@pytest.mark.parametrize(
    ("where", "max_pf", "expected"),
    [
        ("x < -2.5", 0.025, "met"),  # Pf is 0.00135, and 0.0076 with the flagged rows
        ("x < -2.5", 0.007, "undecided"),
        ("x > 3", 0.002, "met"),  # they all fail already
        ("x > 3", 0.0005, "undecided"),
        ("x > 3.3", 0.0005, "not met"),  # 0.00087 remains without them
    ],
)
def test_a_pf_is_judged_at_its_worst_case(method, where, max_pf, expected):
    assert verdict(fs.Reliability(limit_state="3 - y", method=method, require={"max_pf": max_pf}), where) == expected


def test_a_minor_flag_can_leave_a_close_requirement_undecided():
    analysis = fs.Reliability(limit_state="1 - y", method="monte_carlo", cov=0.004, require={"max_pf": 0.163})
    assert [analysis.run(Shifted(where), X, seed=0)["verdict"] for where in ("x < -9", "x < -2.4")] == [
        "met",
        "undecided",
    ]


@pytest.mark.parametrize(("limit", "expected"), [(-2.15, "met"), (-1.95, "undecided"), (-1.6, "not met")])
def test_a_quantile_is_judged_at_its_worst_case(limit, expected):
    """With 2.3 % of the rows flagged at the top, the quantile 0.045 may be as low as that of 0.022, or -2.01."""
    analysis = fs.Distribution(of="y", quantiles=[0.045], require={"min_quantile": {0.045: limit}})
    assert verdict(analysis, "x > 2") == expected


@pytest.mark.parametrize(("limit", "expected"), [(2.1, "met"), (1.9, "undecided")])
def test_a_rating_is_judged_at_its_worst_case(limit, expected):
    analysis = fs.Risk(of="y", target_fractile=0.955, fire_rate=0.001, require={"max_rating": limit})
    assert verdict(analysis, "x < -2") == expected


@pytest.mark.parametrize(("limit", "expected"), [(1.5e-5, "met"), (7e-6, "undecided")])
def test_an_annual_pf_is_judged_at_its_worst_case(limit, expected):
    costs = {"design": {"r": [3]}, "investment": 1, "failure_cost": 1, "discount_rate": 0.02, "cov": 0.1}
    analysis = fs.Cost(limit_state="r - y", require={"max_pf": limit}, **costs)
    assert analysis.run(Shifted("x < -2.5"), X | {"fire_rate": 0.001}, seed=0)["verdict"] == expected


@pytest.mark.parametrize(("shift", "level"), [(0.001, "note"), (0.01, "minor"), (0.15, "serious"), (-0.3, "serious")])
def test_an_alternative_is_measured_on_the_rows_that_decide_and_not_on_those_flagged(shift, level):
    model = Shifted("x < -3", kind="thick_coat", alternative=(("shift", shift),))
    (warning,) = fs.Reliability(limit_state="3 - y").run(model, X, seed=0).ranked_warnings
    exact = abs(stats.norm.sf(3 - shift) / stats.norm.sf(3) - 1)
    assert (warning.level, warning.to_json()["could_move"]) == (level, pytest.approx(exact, rel=0.2))
    assert warning.evidence


def test_a_solver_is_not_run_to_measure_a_doubt_which_then_is_no_note():
    model = Shifted("x > 4.2", True, kind="thick_coat", alternative=(("shift", 0.001),))
    result = fs.Distribution(of="y", quantiles=[0.5]).run(model, X, seed=0)
    assert (model.rows, result.ranked_warnings[0].level) == (result.model_runs, "minor")
