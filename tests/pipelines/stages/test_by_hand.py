"""Studies with a step that is run by hand."""

from pathlib import Path

import pandas as pd
import pytest

import firesurrogate as fs

NORMAL = {"dist": "normal", "mean": 10, "sd": 1}
STEP = {"by_hand": "runs.csv", "inputs": ["x", "y"], "outputs": ["r"]}
SMALL = {"design": {"train": 20, "validation": 8, "test": 8}, "family": "polynomial", "trials": 1}
FAILURE = {"kind": "reliability", "limit_state": "r - 16"}


def study(**keys):
    return {"name": "s", "variables": {"x": NORMAL, "y": NORMAL}, **keys}


def fill(file="runs.csv", **formulas):
    table = pd.read_csv(file)
    table.assign(**{name: table.eval(text) for name, text in formulas.items()}).to_csv(file, index=False)


def waits(given):
    with pytest.raises(fs.RunsNeeded) as raised:
        fs.run(given, progress=False)
    return {path.name: rows for path, rows in raised.value.tables.items()}


@pytest.mark.parametrize(
    ("keys", "direct"),
    [
        ({"model": [STEP], "analyses": {"a": FAILURE}}, False),
        ({"model": [STEP], "analyses": {"a": FAILURE | {"method": "form"}}}, False),
        ({"model": [STEP], "analyses": {"a": {"kind": "distribution", "of": "r"}}}, False),
        ({"model": [STEP], "analyses": {"a": {"kind": "sensitivity", "of": "r", "samples": 4096}}}, False),
        ({"surrogates": {"m": {"of": [STEP]}}, "model": [{"surrogate": "m"}], "analyses": {"a": FAILURE}}, True),
    ],
)
def test_what_cannot_be_done_by_hand_is_refused_before_the_first_row(keys, direct):
    first = {"first": {"kind": "distribution", "of": "r", "samples": 100}}
    with pytest.raises(fs.InputError, match=r"analyses\.a.*under a surrogate's `of`"):
        fs.run(study(**keys | {"analyses": first | keys["analyses"]}), direct=direct)
    assert not Path("runs.csv").exists()


@pytest.mark.parametrize(
    "steps",
    [
        [STEP | {"outputs": []}],
        [STEP | {"outputs": ["x"]}],
        [STEP | {"outputs": {"r": {"column": "R"}}}],
        [STEP | {"timeout_s": 3}],
        [STEP, STEP | {"outputs": ["other"]}],
        [{"formula": {"r": "x"}, "inputs": ["x"]}],
    ],
)
def test_a_step_that_is_wrongly_written_is_refused(steps):
    with pytest.raises(fs.InputError, match=r"at model\["):
        fs.run(study(model=steps, analyses={"a": {"kind": "distribution", "of": "r", "samples": 100}}))


def test_a_dry_run_counts_the_filled_rows_and_writes_nothing(store, write, cli):
    given = study(surrogates={"m": {"of": [{"formula": {"y": "2 * x"}}, STEP, {"formula": {"z": "r"}}], **SMALL}})
    path = write("s.yaml", repr(given))
    assert cli("run", path, "--dry-run").code == 0
    assert not Path("runs.csv").exists()
    rows = waits(given)["runs.csv"]
    table = pd.read_csv("runs.csv")
    table.assign(r=table["x"][:11]).to_csv("runs.csv", index=False)
    line = next(each for each in cli("run", path, "--dry-run").out.splitlines() if "by hand." in each)
    assert line.split()[:3] == ["m", str(rows), "11"]


@pytest.mark.slow
def test_independent_designs_share_a_batch_and_one_that_depends_on_them_follows(store, no_figures):
    surrogates = {
        "m": {"of": [STEP], **SMALL},
        "later": {"of": [{"surrogate": "m"}, {"by_hand": "later.csv", "inputs": "r", "outputs": "t"}], **SMALL},
        "based": {"of": [STEP | {"by_hand": "fine.csv"}], "base": "m", **SMALL},
    }
    assert set(waits(study(surrogates=surrogates))) == {"runs.csv", "fine.csv"}
    for file in ("runs.csv", "fine.csv"):
        fill(file, r="x + y")
    assert set(waits(study(surrogates=surrogates))) == {"later.csv"}


@pytest.mark.slow
def test_a_corrected_result_reaches_the_version_and_the_analyses(store, no_figures):
    spread = {"kind": "distribution", "of": "r", "samples": 100}
    analyses = {"quick": spread | {"model": [{"surrogate": "m"}]}, "direct": spread | {"model": [STEP]}}
    given = study(surrogates={"m": {"of": [STEP], **SMALL}}, analyses=analyses)
    for _ in range(2):
        waits(given)
        fill(r="x + y")
    for mean, version in ((20, 1), (20, 1), (25, 2)):
        fill(r=f"x + y + {mean - 20}")
        pd.read_csv("runs.csv").sample(frac=1, random_state=0).to_csv("runs.csv", index=False)
        found = fs.run(given, progress=False)["analyses"]
        assert [found[name]["mean"]["value"] for name in analyses] == pytest.approx([mean] * 2, abs=0.05)
        assert len(fs.list_versions("m")) == version

    table = pd.read_csv("runs.csv")
    table.loc[table.groupby("batch").head(1).index, "r"] = -999
    table.to_csv("runs.csv", index=False)
    odd = [each for each in fs.run(given, progress=False)["ranked_warnings"] if each["kind"] == "odd_rows"]
    assert {each["level"] for each in odd} == {"serious"}
    assert all(name in str([each["affects"] for each in odd]) for name in analyses)
