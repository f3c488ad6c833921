"""Each kind of analysis, replayed from a real table until it has all its runs."""

from pathlib import Path

import pandas as pd
import pytest
from scipy import special

from analyses import Cost, Distribution, Fragility, Reliability, Risk, Sensitivity
from benchmarks.proving_ground.batches import InBatches
from datagen import FormulaModel, RunsNeeded, Variables
from datagen.by_hand.handing_out import hand_out
from datagen.by_hand.step import ByHandModel
from datagen.variables.building import Building

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
VARIABLES = {"x": NORMAL, "y": NORMAL}
TRUE, SURROGATE = "a + b - x", FormulaModel({"g": "a + b + 0.3 - x + 0.1 * y"})
FIXED = VARIABLES | {"a": 3.0, "b": 0.0}


def by_hand(analysis, variables, surrogate=SURROGATE, solver=lambda table: table.eval(TRUE)):
    """The result, and the table that it took."""
    for _ in range(8):
        step = ByHandModel("runs.csv", ["x", "y", "a", "b"], ["g"])
        try:
            result = analysis.run(surrogate or step, variables, seed=3, truth=surrogate and step)
            return result, pd.read_csv("runs.csv")
        except RunsNeeded as needed:
            hand_out(needed)
        table = pd.read_csv("runs.csv")
        table.assign(g=solver(table)).to_csv("runs.csv", index=False)
    raise AssertionError("it never finished")


def holds(estimate, exact):
    return estimate.low <= exact <= estimate.high


def test_a_replayed_check_gives_what_one_without_a_break_gives():
    analysis = Reliability(limit_state="g", verify=100, cov=0.1)
    result, table = by_hand(analysis, FIXED)
    unbroken = analysis.run(SURROGATE, FIXED, seed=3, truth=InBatches(FormulaModel({"g": f"{TRUE} + 0 * y"})))
    assert (table["batch"].max(), len(table)) == (5, result.values["true_model_runs"])
    assert len(table) <= 100
    assert holds(result.values["pf"], special.ndtr(-3))
    assert result.values["pf"].value == pytest.approx(unbroken.values["pf"].value, rel=0.1)


def test_a_mode_that_the_surrogate_lacks_is_followed_up():
    truth = InBatches(FormulaModel({"g": "min(3.5 - x, 4 * (3.2 + y))"}))
    result = Reliability(limit_state="g", verify=300).run(
        FormulaModel({"g": "3.5 - x"}), VARIABLES, seed=1, truth=truth
    )
    pf = result.values["pf"]
    assert holds(pf, 1 - special.ndtr(3.5) * special.ndtr(3.2))
    assert pf.low > 2 * special.ndtr(-3.5)


def test_a_mode_that_cannot_be_followed_up_is_warned_of():
    variables = VARIABLES | {f"z{index}": NORMAL for index in range(30)}
    others = " + ".join(list(variables)[2:])
    truth = InBatches(FormulaModel({"g": f"min(3.5 - x, 4 * (2.8 + ({others}) / 30 ** 0.5))"}))
    result = Reliability(limit_state="g", verify=100).run(
        FormulaModel({"g": "3.5 - x"}), variables, seed=1, truth=truth
    )
    assert "missed_region" in {each.kind for each in result.doubts}


@pytest.mark.slow
def test_runs_that_fail_far_out_cost_no_further_batch():
    def solver(table):
        return table.eval(TRUE).astype(object).where(table["y"].abs() < 4.2, "failed")

    result, table = by_hand(Reliability(limit_state="g", verify=200, cov=0.1), FIXED, solver=solver)
    assert (table["g"] == "failed").any()
    assert (table["batch"].max(), len(table)) == (5, result.values["true_model_runs"])
    assert holds(result.values["pf"], special.ndtr(-3))


@pytest.mark.slow
def test_active_learning_takes_five_batches():
    result, table = by_hand(Reliability(limit_state="g", method="active", max_runs=120, cov=0.1), FIXED, None)
    assert table["batch"].max() == 5
    assert holds(result.values["pf"], special.ndtr(-3))


@pytest.mark.slow
def test_the_curves_of_a_grid_share_their_batches():
    analysis = Fragility(limit_state="g", grid={"a": [2, 2.5, 3], "b": [0, 0.4]}, verify=300, cov=0.1)
    result, table = by_hand(analysis, VARIABLES)
    assert table["batch"].max() == 5
    assert set(table.groupby("batch")["b"].nunique()) == {2}
    assert sum(holds(row["pf"], special.ndtr(-row["a"] - row["b"])) for row in result.values["table"]) >= 5


MONEY = {"investment": "a", "failure_cost": "3000", "discount_rate": 0.02, "limit_state": "g", "cov": 0.1}
ROOMS = {name: Variables(VARIABLES | {"b": b, "fire_rate": 0.01}) for name, b in (("hall", 0.0), ("shop", -0.3))}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("analysis", "variables", "surrogate", "batches"),
    [
        (
            Cost(design={"a": [2, 3, 4]}, scenarios={"b": [0, 0.4]}, fire_rate=0.01, verify=200, **MONEY),
            VARIABLES,
            SURROGATE,
            5,
        ),
        (
            Cost(design={"a": [3.3, 3.4, 3.5]}, fire_rate="fire_rate", verify=200, **MONEY),
            Building(ROOMS),
            SURROGATE,
            2,
        ),
        (Distribution(of="g", samples=2000, verify=60), FIXED, SURROGATE, 2),
        (Distribution(of="g", samples=500, verify=20, along={"a": [1, 2]}), VARIABLES | {"b": 0.0}, SURROGATE, 1),
        (Distribution(of="g", samples=200), FIXED, None, 1),
        (Distribution(of="g", method="me_mdrm"), FIXED | {"a": 9.0}, None, 2),
        (Sensitivity(of=["g"], samples=64, over={"a": [1, 2]}), VARIABLES | {"b": 0.0}, None, 1),
        (
            Fragility(limit_state="g", grid={"a": [1, 2], "b": [0, 1]}, method="monte_carlo", max_samples=200),
            VARIABLES,
            None,
            1,
        ),
    ],
)
def test_the_batches_of_the_other_kinds(analysis, variables, surrogate, batches):
    assert by_hand(analysis, variables, surrogate)[1]["batch"].max() == batches


@pytest.mark.slow
@pytest.mark.parametrize(("verify", "batches"), [(60, 2), (None, 1)])
def test_the_compartments_of_a_building_share_their_batches(verify, batches):
    rooms = {name: Variables(FIXED | {"b": b, "fire_rate": 0.01}) for name, b in (("hall", 0.0), ("shop", 0.3))}
    analysis = Risk(of="g", target_fractile=0.8, fire_rate="fire_rate", samples=500, verify=verify)
    table = by_hand(analysis, Building(rooms), verify and SURROGATE)[1]
    assert (table["batch"].max(), table["b"].nunique()) == (batches, 2)
    assert not Path("runs-inputs").exists()
