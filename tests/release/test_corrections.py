"""Surrogates that were trained before a built-in model was corrected."""

import pytest
from scipy import optimize, stats

import pipelines
import registry
from datagen import builtin_model
from datagen.builtin import BUILTINS
from datagen.releases import CORRECTIONS
from pipelines.stages.plan import Plan

STEEL = {"fire": "hydrocarbon", "time_min": 5}
RELEASED = {"builtin": "bare_steel_temperature", "code": "5c446bb769ed0181bfeefcfe65db4dbf"}
SOLVER = """
    from pathlib import Path

    def twice(temperature_c):
        Path("ran").touch()
        return {"y": 2 * temperature_c}
"""
WRAPPER = """
    from datagen import builtin_model

    def hot(section_factor_per_m):
        steel = builtin_model("bare_steel_temperature", fire="hydrocarbon", time_min=5)
        return steel(section_factor_per_m=section_factor_per_m)
"""

pytestmark = pytest.mark.usefixtures("store", "no_figures")


def study(values=STEEL, later_steps=(), **others):
    steps = [{"builtin": "bare_steel_temperature", "with": values}, *later_steps]
    surrogate = {"of": steps, "family": "polynomial", "params": {"degree": 3}, "trials": 1, "design": {"train": 30}}
    variables = {"section_factor_per_m": {"dist": "normal", "mean": 80, "sd": 8}}
    return {"name": "steel", "variables": variables, "surrogates": {"steel": surrogate}} | others


def run_as_released(monkeypatch, given, check=True):
    simulated = Plan._simulated
    with monkeypatch.context() as patch:
        patch.setattr(Plan, "_simulated", lambda plan, name, resolve: simulated(plan, name, resolve, True))
        pipelines.run(given, "out")
    assert not check or registry.load("steel/1").surrogate.source["model"]["steps"][0]["step"] == RELEASED


@pytest.mark.slow
def test_a_function_that_calls_a_corrected_model_keeps_its_runs_with_a_warning(monkeypatch, write):
    write("wrap.py", WRAPPER)
    given = study()
    given["surrogates"]["steel"]["of"] = [{"python": "wrap.py:hot"}]
    run_as_released(monkeypatch, given, check=False)
    assert "names a built-in model" in " ".join(pipelines.run(given, "out")["surrogates"]["steel"]["warnings"])
    assert not pipelines.run(given | {"seed": 1}, "out")["surrogates"]["steel"]["warnings"]


def test_corrections_name_models_that_exist():
    assert {name for each in CORRECTIONS for name in each.models} <= set(BUILTINS)


@pytest.mark.parametrize("values", [{"time_min": 5}, STEEL | {"convection_w_m2k": 25}])
def test_settings_that_rule_out_a_change_keep_their_version(monkeypatch, values):
    run_as_released(monkeypatch, study(values))
    found = pipelines.run(study(values), "out")["surrogates"]["steel"]
    assert (found["version"], found["warnings"]) == (1, [])
    # The version's key is a hash of JSON, in which 25.0 is not 25.
    assert (
        "convection_w_m2k" in values
        or repr(builtin_model(RELEASED["builtin"]).defaults_with({})["convection_w_m2k"]) == "25"
    )


@pytest.mark.parametrize("is_in_the_study", [True, False])
def test_an_old_version_warns_and_is_verified_against_what_it_learnt(monkeypatch, is_in_the_study):
    run_as_released(monkeypatch, study())
    analysis = {"kind": "reliability", "limit_state": "520 - temperature_c", "verify": 200}
    given = study(model=[{"surrogate": "steel/1"}], analyses={"pf": analysis})
    results = pipelines.run(given if is_in_the_study else given | {"surrogates": {}}, "out")
    old = builtin_model("bare_steel_temperature", convection_w_m2k=25, **STEEL)
    limit = optimize.brentq(lambda factor: old(section_factor_per_m=factor)["temperature_c"][0] - 520, 20, 200)
    assert results["analyses"]["pf"]["pf"]["value"] == pytest.approx(stats.norm.sf(limit, 80, 8), rel=0.1)
    assert any("steel/1" in text and "convection of 25" in text for text in results["analyses"]["pf"]["warnings"])
    if is_in_the_study:
        assert registry.load("steel/2").surrogate.domain.fixed["convection_w_m2k"] == [50]
        assert registry.load("steel").name == "steel/2"


def test_a_users_function_is_not_run_again_until_the_seed_changes(monkeypatch, write, tmp_path):
    write("solver.py", SOLVER)
    given = study(later_steps=[{"python": "solver.py:twice"}])
    run_as_released(monkeypatch, given)
    (tmp_path / "ran").unlink()
    assert "another `seed`" in " ".join(pipelines.run(given, "out")["surrogates"]["steel"]["warnings"])
    assert not (tmp_path / "ran").exists()
    pipelines.run(given | {"seed": 1}, "out")
    assert not registry.load("steel/2").is_outdated
