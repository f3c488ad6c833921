"""Stored runs are kept under a model's revision, so its results must not change while that stays."""

import runpy
from pathlib import Path

import pytest

from datagen.builtin import BUILTINS

WRITER = runpy.run_path(str(Path(__file__).with_name("write_golden.py")))
GOLDEN, outputs_of, revision = WRITER["read_golden"](), WRITER["outputs_of"], WRITER["revision"]
WRITE = "run tests/release/write_golden.py"
# Another processor rounds otherwise, which may move the point at which a search ends by that search's tolerance.
USUAL_TOLERANCE = 1e-6
TOLERANCES = {"time_equivalence": 5e-4, "section_temperature": 1e-5}
TOLERANCES |= {name: 1e-3 for name in BUILTINS if name.startswith(("concrete_column", "concrete_portal"))}
TOLERANCES |= {"concrete_column_capacity": 4e-3, "concrete_column_burnout_capacity": 4e-3}
SLOW = [name for name in TOLERANCES if name != "time_equivalence"]


def test_every_built_in_model_has_golden_rows_at_its_revision():
    stored = {name: each["revision"] for name, each in GOLDEN.items() if each["rows"]}
    assert stored == {name: revision(name) for name in BUILTINS}, f"Give a new model some rows, and {WRITE}."


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in GOLDEN])
def test_results_change_only_with_the_revision(name):
    for row in GOLDEN[name]["rows"]:
        found = outputs_of(name, row["inputs"])
        assert found == pytest.approx(row["outputs"], rel=TOLERANCES.get(name, USUAL_TOLERANCE), abs=1e-6), (
            f"{name} now gives other results for {row['inputs']}, and users' stored runs would be taken for them. "
            f"If that is meant, add a Correction with a higher revision in datagen/releases.py, {WRITE}, "
            "and see that the model's declared methods still say what it does."
        )
