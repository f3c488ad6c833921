"""The shipped slab study, against an independent calculation and against its own true model."""

import re
from pathlib import Path

import pandas as pd
import pytest

import pipelines

pytestmark = pytest.mark.slow

STUDY = Path(__file__).parents[2] / "configs" / "slab-capacity.yaml"
CROSS_CHECK_KNM = {"0.1": 24.06, "0.01": 16.84, "0.001": 12.44, "0.0001": 9.50}


def quantiles(analysis):
    return {key: estimate["value"] for key, estimate in analysis["quantiles"].items()}


def test_the_slab_study(store, write):
    text = re.sub(r"trials: \d+", "trials: 3", STUDY.read_text(encoding="utf-8"))
    results = pipelines.run(write("slab.yaml", text.replace("2097152", "524288")), "out")
    iso834, parametric = results["analyses"]["iso834"], results["analyses"]["parametric"]
    assert quantiles(iso834) == pytest.approx(CROSS_CHECK_KNM, rel=0.02)
    assert (iso834["mean"]["value"], parametric["mean"]["value"]) == pytest.approx((33.24, 27.54), rel=0.002)
    assert not any(analysis["warnings"] for analysis in results["analyses"].values())
    assert results["surrogates"]["slab-moment-quadratic"]["test"]["moment_knm"]["r2"] >= 0.9975
    assert set(pd.read_csv("out/slab-moment.trials.csv")["family"]) >= {"polynomial", "neural"}

    fewer = write(
        "fewer.yaml", text[: text.index("  iso834-failure:")].replace("2097152", "32768").replace("verify: 2000", "")
    )
    fast, true = (pipelines.run(fewer, direct=direct)["analyses"] for direct in (False, True))
    for name in ("iso834", "parametric"):
        assert quantiles(fast[name]) == pytest.approx(quantiles(true[name]), rel=0.005)
