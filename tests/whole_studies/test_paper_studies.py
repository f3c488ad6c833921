"""The shipped ME-MDRM, sensitivity and furnace studies, cut down in size, against independent calculations."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import pipelines
import registry
from datagen import Variables, builtin_model
from pipelines.study.yaml_file import YamlFile

pytestmark = pytest.mark.slow

CONFIGS = Path(__file__).parents[2] / "configs"


def shipped(name, *analyses):
    study = YamlFile(CONFIGS / f"{name}.yaml").data
    return (
        study | {"analyses": {key: study["analyses"][key] for key in analyses}, "comparisons": {}}
        if analyses
        else study
    )


def run(study, **options):
    Path("study.yaml").write_text(json.dumps(study))
    return pipelines.run("study.yaml", "out", **options)["analyses"]


@pytest.mark.parametrize(
    ("name", "pair", "runs"),
    [
        ("me-mdrm-slab", ("me-mdrm", "monte-carlo"), 21),
        ("me-mdrm-column", ("capacity", "capacity-monte-carlo"), 25),
        ("me-mdrm-frame", ("sway", "sway-monte-carlo"), 61),
    ],
)
def test_me_mdrm_beside_sampling(store, name, pair, runs):
    study = shipped(name, *pair) | {"comparisons": {"both": {"analyses": pair}}}
    study["analyses"][pair[1]] |= {"method": "sobol", "samples": 1024}
    few, many = run(study).values()
    assert few["model_runs"] == runs
    assert few["mean"]["value"] == pytest.approx(many["mean"]["value"], rel=0.02)
    assert few["sd"]["value"] == pytest.approx(many["sd"]["value"], rel=0.05)
    assert len(list(Path("out/figures").glob("both-compared.*.png"))) == 2


def test_the_slabs_ranking_and_probabilities(store):
    study = shipped("slab-sensitivity", "by-depth", "failure")
    study["analyses"]["by-depth"] |= {"samples": 128, "of": "bar_temperature_c"}
    ranking, failure = run(study).values()
    assert ranking["rank"]["firefighting_index"]["value"] == 1
    assert all(0 < found["value"] < 1e-3 for name, found in ranking["total"].items() if name.startswith("steel"))
    cross_check = [0.73, 0.50, 0.21, 0.094, 0.88, 0.76, 0.55, 0.41]
    assert [row["pf"]["value"] for row in failure["table"]] == pytest.approx(cross_check, abs=0.04)


def test_the_furnace_posterior_against_weighted_prior_samples(store):
    study = shipped("furnace-test", "before", "test-120", "after-120")
    for spec in study["surrogates"].values():
        spec |= {"trials": 2}
    study["analyses"]["test-120"] |= {"samples": 2000}
    before, test, after = run(study).values()
    assert before["pf"]["value"] == pytest.approx(4.4e-3, rel=0.25)
    assert (test["converged"], after["posterior_from"]) == (True, "test-120")

    rows = Variables(study["variables"]).sample(2**21, "sobol", seed=1)
    generator = np.random.default_rng(1)
    tested = rows | {"fy_mpa": generator.permutation(rows["fy_mpa"])}
    time_min = registry.load("furnace-failure-time").evaluate(
        {name: tested[name] for name in ("conductivity_eps", "specific_heat_eps", "fy_mpa")}
    )
    noise = stats.truncnorm(-2, np.inf, 2, 1).rvs(2**21, generator)
    weights = stats.norm.pdf(120, time_min.outputs["resistance_time_min"], noise)
    hot_c = registry.load("natural-fire-bar-temperature").evaluate(rows).outputs["max_temperature_c"]
    factor = builtin_model("eurocode_steel")(temperature_c=hot_c.clip(20, 1200))["yield_factor"]
    moment = builtin_model("slab_moment")(rows | {"fy_mpa": rows["fy_mpa"] * factor})["moment_knm"]
    fails = rows["resistance_error"] * moment < rows["load_error"] * (rows["permanent_knm"] + rows["imposed_knm"])
    assert after["pf"]["value"] == pytest.approx(np.average(fails, weights=weights), rel=0.1)
