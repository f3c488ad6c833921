"""Stored results of analyses, the count of a study's runs beforehand, and the time left."""

import copy
import json
import re
import shutil
from pathlib import Path

import pytest
import yaml

import firesurrogate as fs

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]

CODE = """
from pathlib import Path

def f(x):
    with open("calls", "a") as calls:
        calls.write("x" * len(x))
    return {"y": x * float(Path("factor.txt").read_text())}
"""
STUDY = {
    "name": "again",
    "variables": {"x": {"dist": "normal", "mean": 5, "sd": 1}},
    "model": [{"python": "model.py:f"}],
    "analyses": {"spread": {"kind": "distribution", "of": "y", "samples": 200}},
}


def calls():
    return len(Path("calls").read_text()) if Path("calls").exists() else 0


@pytest.fixture
def study(store, write):
    write("model.py", CODE), write("factor.txt", "2")
    return copy.deepcopy(STUDY)


def test_every_kind_of_result_comes_back_whole(study, cli, write):
    costs = {"investment": "r", "failure_cost": [1e3, 1e4], "fire_rate": 0.01, "discount_rate": 0.02, "cov": 0.2}
    study["variables"]["z"] = {"dist": "discrete", "values": [0, 1]}
    study["analyses"] |= {
        "pf": {"kind": "reliability", "limit_state": "15 - y", "cov": 0.2, "require": {"min_beta": 1}},
        "curve": {"kind": "fragility", "limit_state": "r - y", "grid": {"r": [12, 90]}, "max_samples": 2000},
        "cost": {"kind": "cost", "limit_state": "r - y", "design": {"r": [12, 14, 16]}, **costs},
        "risk": {"kind": "risk", "of": "y", "fire_rate": 0.01, "target_beta": 3, "samples": 500},
        "rank": {"kind": "sensitivity", "of": "y", "samples": 256},
    }
    first, spent = cli("run", write("s.yaml", yaml.safe_dump(study)), "--out", "first"), calls()
    second = cli("run", "s.yaml", "--out", "second")
    assert (calls(), "Reused" in first.out) == (spent, False)
    assert "revisions: cost, curve, pf, rank, risk, spread. --fresh runs them again" in second.out
    for path in (*Path("first").glob("*.csv"), Path("first/results.json")):
        assert Path("second", path.name).read_text() == path.read_text()
    assert "Reused from" in Path("second/report.html").read_text()
    assert ("Reused" in cli("run", "s.yaml", "--fresh").out, calls()) == (False, 2 * spent)


@pytest.mark.parametrize(
    "change",
    [
        lambda study: study.update(seed=1),
        lambda study: study["variables"]["x"].update(sd=2),
        lambda study: study["model"][0].update({"with": {"x": "x + 1"}}),
        lambda study: Path("model.py").write_text(CODE.replace("x * float", "x + float")),
        lambda study: Path("factor.txt").write_text("3"),  # though `depends` does not list it
    ],
)
def test_any_change_runs_it_again(study, change):
    before = fs.run(study)["analyses"]
    change(study)
    assert (fs.run(study)["analyses"] != before, calls()) == (True, 400)


def test_another_requirement_or_quantile_repeats_no_run(study):
    fs.run(study)
    study["analyses"]["spread"] |= {"quantiles": [0.5], "require": {"max_quantile": {0.5: 9}}}
    assert (fs.run(study)["analyses"]["spread"]["verdict"], calls()) == ("not met", 200)


def test_a_file_that_a_function_names_to_a_program_counts_as_read(study, write):
    write(
        "model.py",
        "import subprocess\n"
        + CODE.replace('Path("factor.txt").read_text()', 'subprocess.getoutput("cat factor.txt")'),
    )
    fs.run(study), write("factor.txt", "3")
    assert fs.run(study)["analyses"]["spread"]["mean"]["value"] == pytest.approx(15, abs=0.05)


def test_another_analysis_leaves_it_alone_and_a_damaged_file_is_made_again(study):
    before = fs.run(study)["analyses"]["spread"]
    study["analyses"]["other"] = {"kind": "distribution", "of": "y", "samples": 100}
    assert (fs.run(study)["analyses"]["spread"], calls()) == (before, 300)
    for path in Path("mlruns/analyses").iterdir():
        path.write_bytes(path.read_bytes()[:50])
    assert (fs.run(study)["analyses"]["spread"], calls()) == (before, 300)


def with_surrogate(study, step):
    design = {"train": 12, "validation": 4, "test": 4, "calibration": 0}
    study["surrogates"] = {"s": {"of": [step], "family": "polynomial", "trials": 1, "design": design}}
    study["model"] = [{"surrogate": "s"}]
    study["analyses"]["spread"]["verify"] = 20
    return json.dumps(study)


def counted(finished):
    rows = re.findall(r"^(s|spread) +(?:up to )?([\d,]+) +([\d,]+)", finished.out, re.MULTILINE)
    return {name: (int(runs), int(stored)) for name, runs, stored in rows}


def test_a_dry_run_counts_what_a_run_then_makes(study, cli, write):
    write("s.yaml", with_surrogate(study, {"python": "model.py:f"}))
    assert (counted(cli("run", "s.yaml", "--dry-run")), calls()) == ({"s": (20, 0), "spread": (20, 0)}, 0)
    assert counted(cli("run", "s.yaml", "--dry-run", "--direct")) == {"spread": (200, 0)}
    said = cli("run", "s.yaml").err
    assert re.search(r"s: 20 runs to make.*s: 4 of 20 runs are done; about \d+ s to go", said, re.DOTALL)
    spent, finished = calls(), cli("run", "s.yaml", "--dry-run")
    assert (counted(finished), calls()) == ({"s": (20, 20), "spread": (20, 20)}, spent)
    assert 20 < spent <= 40
    assert "takes 0 true runs" in finished.out


def test_a_dry_run_finds_a_solvers_rows_and_makes_no_store(cli, write):
    step = {
        "command": ["sh", "-c", f"printf x >> {Path.cwd()}/calls; echo {{{{x}}}}"],
        "outputs": {"y": {"pattern": "(.+)"}},
    }
    write("s.yaml", with_surrogate(copy.deepcopy(STUDY), step))
    assert (counted(cli("run", "s.yaml", "--dry-run"))["s"], Path("mlruns").exists()) == ((20, 0), False)
    assert cli("run", "s.yaml").code == 0
    for path in Path("mlruns/datasets").glob("*.parquet"):
        path.unlink()
    spent = calls()
    assert (counted(cli("run", "s.yaml", "--dry-run"))["s"], calls()) == ((20, 20), spent)


def test_a_copy_follows_its_own_files_and_the_original_keeps_its_runs(study, write):
    write("model.py", CODE.replace('Path("factor.txt")', 'Path(__file__).with_name("factor.txt")'))
    study["surrogates"] = {"s": {"of": study["model"], "family": "polynomial", "trials": 1}}
    study["analyses"]["spread"]["quantiles"] = [0.5]
    study["analyses"]["learnt"] = study["analyses"]["spread"] | {"model": [{"surrogate": "s"}]}
    write("s.yaml", json.dumps(study))

    def means(folder):
        results = fs.run(Path(folder, "s.yaml"), store=Path(folder, "mlruns"))
        assert not any(each["level"] == "serious" for each in results["ranked_warnings"])
        return [round(each["mean"]["value"]) for each in results["analyses"].values()]

    assert means(".") == [10, 10]
    spent = calls()
    shutil.copytree(".", "copy", ignore=shutil.ignore_patterns("copy"))
    write("factor.txt", "5")
    assert (means("copy"), calls()) == ([10, 10], spent)
    write("copy/factor.txt", "3")
    assert (means("copy"), calls()) == ([15, 15], 2 * spent)
    write("copy/factor.txt", "2")
    assert (means("copy"), calls()) == ([10, 10], 2 * spent)
