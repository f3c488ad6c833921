"""The shipped steel study without its largest analysis, against an independent calculation."""

import re
from pathlib import Path

import pytest

import pipelines

pytestmark = pytest.mark.slow

STUDY = Path(__file__).parents[2] / "configs" / "steel-column-cost.yaml"
CROSS_CHECK_PF = {(500, 10): 0.42, (500, 60): 4.1e-3, (1500, 10): 0.996, (1500, 60): 0.25}


def test_the_steel_study(store, write):
    text = re.sub(r"  targets:.*?\n\n", "", STUDY.read_text(encoding="utf-8"), flags=re.DOTALL)
    text = text.replace("trials: 3", "trials: 1").replace(", 0.08, 0.12, 0.16, 0.2]", "]")
    results = pipelines.run(write("steel.yaml", text), "out")
    assert results["surrogates"]["steel-peak-temperature"]["test"]["max_temperature_c"]["r2"] >= 0.999
    example, office, fragility = results["analyses"].values()
    assert example["surrogates"] == {"steel-peak-temperature": 1}
    assert example["optimum"]["nominal_mm"] == pytest.approx(36, abs=3)
    assert example["derived"]["critical_temperature_c"] == pytest.approx(536, abs=1)
    assert office["scenarios"][0]["optimum"]["nominal_mm"] == pytest.approx(20, abs=3)
    assert [case["beta"]["value"] for case in office["scenarios"]] == pytest.approx([1.72, 2.28], abs=0.15)
    found = {(row["mean_fire_load"], row["nominal_mm"]): row["pf"]["value"] for row in fragility["table"]}
    assert {key: found[key] for key in CROSS_CHECK_PF} == pytest.approx(CROSS_CHECK_PF, rel=0.1)
    assert sum(each["level"] != "note" for each in results["ranked_warnings"]) <= 5
