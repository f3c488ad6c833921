"""Slips between steps in whole studies: through surrogates, before any run, and taken on with `accept`."""

import json
from pathlib import Path

import pandas as pd
import pytest

import firesurrogate as fs

pytestmark = pytest.mark.usefixtures("store", "no_figures")

COAT = {"section_factor_per_m": 121, "section_perimeter_mm": 1810, "insulation_mm": 12}
HEAT = {"builtin": "protected_steel_temperature", "with": COAT | {"fire": "parametric", "opening_factor": 0.04}}
COLUMN = {"builtin": "steel_column_resistance"}
AT_PEAK = COLUMN | {"with": {"temperature_c": "max_temperature_c"}}
VARIABLES = {
    "fire_load_mj_m2": {"dist": "gumbel", "mean": 600, "cov": 0.3, "low": 200, "high": 1600},
    "load_kn": {"dist": "normal", "mean": 1600, "cov": 0.1},
    **{"area_mm2": 15000, "inertia_mm4": 9059e4, "buckling_length_mm": 2800, "fy_mpa": 275},
}
PF = {"kind": "reliability", "limit_state": "resistance_kn - load_kn", "max_samples": 20000, "cov": 0.1}
SMALL = {"family": "polynomial", "trials": 1, "params": {"degree": 4}, "design": {"train": 40}}
SOLVER = """
    def twice(max_temperature_c):
        return {"twice": 2 * max_temperature_c}
"""


def study(model, analysis=PF, **others):
    analysis = analysis | {"require": {"max_pf": 0.01}}
    return {"name": "column", "variables": VARIABLES, "model": model, "analyses": {"pf": analysis}} | others


def levels(results):
    return {each["kind"]: each["level"] for each in reversed(results["ranked_warnings"])}


def test_a_cold_column_is_undecided_and_the_cure_gives_the_right_pf():
    cold, hot = (fs.run(study([HEAT, column])) for column in (COLUMN, AT_PEAK))
    assert (levels(cold)["cooled_temperature"], cold["analyses"]["pf"]["verdict"]) == ("serious", "undecided")
    assert "with: {temperature_c: max_temperature_c}" in cold["warnings"][0]
    assert "cooled_temperature" not in levels(hot)
    assert hot["analyses"]["pf"]["pf"]["value"] == pytest.approx(0.75, abs=0.04)


def test_a_time_at_which_no_fire_has_cooled_is_measured_to_be_harmless():
    early = HEAT | {"with": HEAT["with"] | {"time_min": 15}}
    analysis = {"kind": "distribution", "of": "resistance_kn", "samples": 200, "quantiles": [0.1]}
    results = fs.run(study([early, COLUMN]) | {"analyses": {"resistance": analysis}})
    (found,) = (each for each in results["ranked_warnings"] if each["kind"] == "cooled_temperature")
    assert (found["level"], found["could_move"], bool(found["evidence"])) == ("note", 0, True)


@pytest.mark.parametrize(
    ("of", "outputs", "model"),
    [
        ([HEAT], [], [{"surrogate": "s"}, COLUMN]),
        ([HEAT, COLUMN], [], [{"surrogate": "s"}]),
        ([HEAT, {"python": "solver.py:twice"}], ["temperature_c", "twice"], [{"surrogate": "s"}, COLUMN]),
        ([HEAT, {"python": "solver.py:twice"}, COLUMN], ["resistance_kn", "twice"], [{"surrogate": "s"}]),
    ],
    ids=["after", "within", "after a user's code", "within a user's code"],
)
def test_the_check_works_through_a_surrogate_in_its_own_study_and_in_another(write, of, outputs, model):
    write("solver.py", SOLVER)
    own = fs.run(study(model, PF | {"verify": 40}, surrogates={"s": SMALL | {"of": of, "outputs": outputs}}))
    for results in (own, fs.run(study(model))):
        (found,) = (each for each in results["ranked_warnings"] if each["kind"] == "cooled_temperature")
        assert (found["level"], len(found["texts"])) == ("serious", 1)
        assert results["analyses"]["pf"]["verdict"] == "undecided"


def test_a_rare_fire_that_has_cooled_is_not_taken_for_harmless():
    rare = {"dist": "discrete", "values": [0.02, 0.08], "probabilities": [0.9999, 0.0001]}
    bare = {"builtin": "bare_steel_temperature", "with": {"fire": "parametric", "fire_load_mj_m2": 600, "time_min": 60}}
    given = study([bare, COLUMN], PF | {"max_samples": 1000})
    given["variables"] = VARIABLES | {"opening_factor": rare, "load_kn": 350, "section_factor_per_m": 150}
    del given["variables"]["fire_load_mj_m2"]
    assert levels(fs.run(given))["cooled_temperature"] == "serious"


def test_a_requirement_on_a_cooled_temperature_is_undecided():
    limited = {"kind": "distribution", "of": "temperature_c", "samples": 200, "require": {"max_quantile": {0.5: 550}}}
    results = fs.run(study([HEAT]) | {"analyses": {"hot": limited}})
    assert (levels(results)["cooled_temperature"], results["analyses"]["hot"]["verdict"]) == ("serious", "undecided")


def test_a_surrogate_from_a_table_carries_its_units():
    runs = pd.DataFrame({"fire_load_mj_m2": range(200, 1700, 25)}).eval("temperature_c = 573 + fire_load_mj_m2 / 3")
    surrogates = {"s": {"data": runs, "outputs": ["temperature_c"], "family": "polynomial", "trials": 1}}
    fs.run({"name": "kelvin", "units": {"temperature_c": "K"}, "surrogates": surrogates})
    assert levels(fs.run(study([{"surrogate": "s"}, COLUMN])))["unit_mismatch"] == "serious"


def test_a_step_is_used_if_any_analysis_of_the_shared_model_uses_it():
    hottest = {"kind": "distribution", "of": "max_temperature_c", "samples": 100}
    shared = study([HEAT, AT_PEAK]) | {"analyses": {"pf": PF, "hottest": hottest}}
    own = study([HEAT, AT_PEAK]) | {"analyses": {"pf": PF, "hottest": hottest | {"model": [HEAT, AT_PEAK]}}}
    assert "unused_step" not in levels(fs.run(shared))
    (found,) = (each for each in fs.run(own)["ranked_warnings"] if each["kind"] == "unused_step")
    assert list(found["affects"]) == ["hottest"]


def test_a_dry_run_shows_each_source_and_the_slips(cli, write):
    given = study([HEAT, COLUMN], occupancy="office")
    given["variables"] = {name: each for name, each in VARIABLES.items() if name != "fire_load_mj_m2"}
    finished = cli("run", write("study.yaml", json.dumps(given)), "--dry-run", "--strict")
    lines = [" ".join(line.split()) for line in finished.out.splitlines()]
    for source in ("fire_load_mj_m2 preset", "thermal_inertia default 1450", "temperature_c step 1", "constant 275"):
        assert any(line.endswith(source) for line in lines), source
    assert (finished.code, "(cooled_temperature)" in finished.err) == (3, True)
    assert not Path("results").exists()


def test_a_slip_is_said_before_a_solver_is_paid_for(write, caplog):
    write("solver.py", "def stop(resistance_kn):\n    raise SystemError")
    with pytest.raises(fs.InputError):
        fs.run(study([HEAT, COLUMN, {"python": "solver.py:stop"}]))
    assert "max_temperature_c" in caplog.text


@pytest.mark.parametrize("place", ["study", "analysis"])
def test_an_accepted_doubt_decides_nothing_and_its_reason_is_printed(cli, write, place):
    accept = {"accept": {"cooled_temperature": "We assess the column for <reuse> after the fire."}}
    given = study([HEAT, COLUMN], **accept) if place == "study" else study([HEAT, COLUMN], PF | accept)
    finished = cli("run", write("study.yaml", json.dumps(given)), "--strict")
    results = json.loads(Path("results/column/results.json").read_bytes())
    (found,) = (each for each in results["ranked_warnings"] if each["kind"] == "cooled_temperature")
    assert (finished.code, results["analyses"]["pf"]["verdict"]) == (0, "met")
    assert (found["level"], found["accepted"]) == ("accepted", accept["accept"]["cooled_temperature"])
    assert "<reuse>" in finished.out
    assert "&lt;reuse&gt;" in Path("results/column/report.html").read_text()
    again = cli("run", write("study.yaml", json.dumps(study([HEAT, COLUMN]))), "--strict")
    assert (again.code, "Reused" in again.out) == (3, True)


@pytest.mark.parametrize("accept", [{"cooled": "Why not."}, {"cooled_temperature": " "}, ["cooled_temperature"]])
def test_accept_needs_a_known_kind_and_a_reason(accept):
    with pytest.raises(fs.InputError, match="accept"):
        fs.run(study([HEAT, COLUMN], accept=accept))
