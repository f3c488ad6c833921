"""The examples in the manual run as written, and its links lead somewhere."""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special

ROOT = Path(__file__).parents[1]
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?(?:e-?\d+)?")


def read(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", read(page), re.DOTALL)


def save_files(page):
    """Does as the page says wherever it says "Save this as"."""
    for name, text in re.findall(r"Save (?:this|it) as `(.+?)`.*?```\w+\n(.*?)```", read(page), re.DOTALL):
        Path(name).write_text(text, encoding="utf-8")


def commands(page):
    lines = [line.split() for block in blocks(page, "sh") for line in block.splitlines()]
    return [arguments for program, *arguments in lines if program == "firesurrogate"]


def results(study):
    return json.loads(Path("results", study, "results.json").read_text(encoding="utf-8"))


def assert_prints(finished, stated, code=0):
    """The stated lines are printed in a row, with the same words and nearly the same numbers.

    Another processor may draw other samples, so a Pf may differ by three times the default `cov`. The bound on what a
    check could have missed rests on a few runs, and may differ by a decade.
    """
    assert finished.code == code, finished.err
    printed, stated = finished.out.splitlines(), stated.splitlines()
    words, expected = ([NUMBER.sub("#", line).split() for line in lines] for lines in (printed, stated))
    starts = [start for start in range(len(printed)) if words[start : start + len(stated)] == expected]
    assert starts, finished.out
    for found, line in zip(printed[starts[0] :], stated, strict=False):
        factor = 10 if "could have missed" in line else 1.15 if "Pf" in line else 1.02
        for pair in zip(NUMBER.findall(found), NUMBER.findall(line), strict=True):
            low, high = sorted(float(each.replace(",", "")) for each in pair)
            assert high <= factor * low, (found, line)


@pytest.mark.slow
def test_the_examples_run(store, write):
    write("beam.yaml", blocks("study-file.md", "yaml")[0])
    script = "\n".join(
        [*blocks("python.md", "python"), *blocks("registry.md", "python"), *blocks("exchange.md", "python")]
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "temperature_c = " in printed
    assert "in_domain" in printed


@pytest.mark.slow
def test_the_other_studies_run(store, write, cli):
    for text in [
        *blocks("study-file.md", "yaml")[1:],
        *blocks("concrete-members.md", "yaml"),
        *blocks("analyses.md", "yaml"),
        *blocks("surrogates.md", "yaml"),
        *blocks("reliability.md", "yaml"),
        *blocks("review.md", "yaml"),
        *blocks("validation.md", "yaml"),
    ]:
        finished = cli("run", write("study.yaml", text))
        assert (finished.code, "Warning" in finished.err) == (0, False), finished.err


@pytest.mark.slow
def test_the_tutorial(store, write, cli):
    for name, language in (("tie.py", "python"), ("tie.yaml", "yaml"), ("cases.csv", "csv")):
        write(name, blocks("tutorial.md", language)[0].replace("trials: 6", "trials: 1"))
    assert [cli(*arguments).code for arguments in commands("tutorial.md")] == [0, 0, 0]
    assert 0.004 < results("tie")["analyses"]["failure"]["pf"]["value"] < 0.006
    assert [line.split(",")[-1] for line in Path("predicted.csv").read_text().split()] == ["in_domain", "True", "False"]


@pytest.mark.slow
def test_the_guide_to_a_rating(store, write, cli):
    page = "guides/building-rating.md"
    write("compartments.csv", blocks(page, "csv")[0])
    write("building.yaml", "".join(blocks(page, "yaml")))
    assert cli(*blocks(page, "sh")[0].split()[1:], "--strict").code == 0
    rating, cheapest = results("building")["analyses"].values()
    found = rating["required_rating"]["value"], rating["sufficient_rating"], cheapest["optimum"]["rating_min"]
    stated = re.findall(r"(\d+) min\b", read(page))
    assert ([round(each) for each in found], cheapest["optimum"]["sprinklers"]) == (list(map(int, stated)), 0)


@pytest.mark.slow
def test_the_study_in_the_readme(store, cli, no_figures):
    page = "../README.md"
    save_files(page)
    assert_prints(cli(*re.search(r"`firesurrogate (run .+?)`", read(page))[1].split()), *blocks(page, "text"))


@pytest.mark.slow
def test_the_slip_in_the_page_on_warnings_and_its_cure(store, cli, no_figures):
    save_files("warnings.md")
    (arguments,) = commands("warnings.md")
    assert "(cooled_temperature)" in cli(*arguments).err
    study = Path("column.yaml")
    study.write_text(study.read_text().replace("{area_mm2", "{temperature_c: max_temperature_c, area_mm2"))
    assert cli("run", study, "--strict").code == 0
    assert results("column")["analyses"]["failure"]["pf"]["value"] == pytest.approx(0.75, abs=0.04)


@pytest.mark.slow
def test_the_guide_to_a_solver(store, cli, no_figures, monkeypatch):
    page = "guides/own-solver.md"
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    save_files(page)
    assert_prints(cli(*commands(page)[0]), blocks(page, "text")[-1])
    found = results("boarded-beam")
    assert found["surrogates"]["beam-temperature"]["test"]["steel_c"]["r2"] > 0.999
    assert 0.0005 < found["analyses"]["failure"]["could_have_missed"]["region_pf"] < 0.002
    assert 190 <= len(list(Path("mlruns/rows").glob("*/*.json"))) <= 200


@pytest.mark.slow
def test_the_example_of_runs_by_hand(store, cli, no_figures):
    page = "by-hand.md"
    save_files(page)
    finished = cli(*commands(page)[0])
    assert finished.err.endswith(blocks(page, "text")[-1])
    for _ in range(6):
        assert finished.code == 4, finished.err
        runpy.run_path("solve.py")
        finished = cli(*commands(page)[0], "--strict")
    assert finished.code == 0, finished.err
    random = np.random.default_rng(0)
    area, temperature = random.normal([1000, 500], [20, 30], (10**6, 2)).T
    strength = 390 / np.hypot(1, 0.07) * random.lognormal(0, np.sqrt(np.log1p(0.07**2)), 10**6)
    exact = special.ndtr((150 - area * strength / 1000 * special.expit((600 - temperature) / 70)) / 15).mean()
    found = results("tie-by-hand")["analyses"]["failure"]
    assert found["verified"]
    assert found["pf"]["value"] == pytest.approx(exact, rel=0.2)
    runs = store.client.search_runs([store.client.get_experiment_by_name("tie-by-hand").experiment_id])
    assert {each.info.status for each in runs} == {"FINISHED"}
    assert sum("waiting_for" in each.data.tags for each in runs) == 6


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX")
def test_the_guide_to_a_collapse(store, cli, no_figures):
    """Its second study, of a margin, would take as long again, so it gets only a dry run."""
    page = "guides/collapse.md"
    save_files(page)
    collapse, margin = commands(page)
    assert cli(*collapse, "--strict").code == 0
    found = results("buckling")["analyses"]["failure"]
    assert 9.6e-5 / 1.5 < found["pf"]["value"] < 9.6e-5 * 1.5
    assert (found["verified"], found["collapse_share"], found["true_model_runs"] <= 150) == (True, 1, True)
    Path("capacity.inp").write_text(Path("column.inp").read_text().partition("*STEP")[0] + blocks(page, "text")[2])
    assert cli(*margin, "--dry-run").code == 0


@pytest.mark.slow
def test_the_guide_to_a_table(store, cli, no_figures):
    page = "guides/table-of-runs.md"
    save_files(page)
    runpy.run_path("make_runs.py")
    trained, predicted, analysed = (cli(*arguments) for arguments in commands(page))
    assert (trained.code, "Warning" in trained.err) == (0, False), trained.err
    errors = json.loads(Path("report/results.json").read_text())["surrogates"]["rating"]["test"]["rating_min"]
    assert errors["r2"] > 0.999
    assert errors["rmse"] < 0.2
    cases = pd.read_csv("predicted.csv")
    assert cases["rating_min"][0] == pytest.approx(85.6, abs=0.2)
    assert list(cases["in_domain"]) == [True, False]
    assert "outside the training domain" in predicted.err
    assert_prints(analysed, *blocks(page, "text"))


@pytest.mark.slow
def test_the_guide_to_a_rare_failure(store, cli, no_figures):
    page = "guides/rare-failure.md"
    save_files(page)
    assert_prints(cli(*commands(page)[0]), *blocks(page, "text"))
    found = results("column")
    sampled, plain, active = found["analyses"].values()
    assert (sampled["method"], sampled["model_runs"]) == ("importance", pytest.approx(6700, rel=0.25))
    assert plain["model_runs"] == 10_000
    assert active["model_runs"] <= 200
    assert [each["level"] for each in found["ranked_warnings"] if each["level"] != "note"] == ["serious", "minor"]


@pytest.mark.slow
def test_the_guide_to_the_cheapest_design(store, write, cli, no_figures):
    page = "guides/cheapest-design.md"
    write("insulation.yaml", "".join(blocks(page, "yaml")))
    finished = cli(*commands(page)[0])
    for stated in blocks(page, "text"):
        assert_prints(finished, stated)
    designs = pd.read_csv("results/insulation/cheapest.curves.csv", index_col="nominal_mm")
    assert list(designs.loc[24, ["investment", "expected_loss"]]) == [9600, pytest.approx(2200, rel=0.1)]
    assert 1 < designs["lifetime_cost"][26] / designs["lifetime_cost"][24] < 1.02


@pytest.mark.slow
def test_the_guide_to_a_review(store, write, cli, no_figures):
    page = "guides/reviewing-a-model.md"
    (study, verify), (run, show, compare) = blocks(page, "yaml"), commands(page)
    stages = [study, study + verify, study.replace("degree: 1", "degree: 4") + verify]
    finished, found = [], []
    for text in stages:
        write("floor.yaml", text)
        finished.append(cli(*run))
        found.append(results("floor-beam"))
    assert_prints(finished[0], blocks(page, "text")[0], code=3)
    assert_prints(finished[1], blocks(page, "text")[1])
    assert [each["analyses"]["failure"]["verdict"] for each in found] == ["undecided", "not met", "not met"]
    poor, _, better = (each["surrogates"]["heating"]["test"]["temperature_c"] for each in found)
    assert (poor["r2"], poor["rmse"]) == (pytest.approx(0.92, abs=0.005), pytest.approx(34, abs=1))
    assert better["rmse"] == pytest.approx(0.9, abs=0.1)
    assert "insulation_eps = 0" in " ".join(cli(*show).out.split())
    assert "heating/2 is better" in cli(*compare).out


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them: in lower case, without punctuation, and with hyphens for spaces."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_to_files_and_headings():
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\((?!https?:)(.+?)\)", prose(page))]
    assert any("#" in link for _, link in links)
    broken = []
    for page, link in links:
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{page.name}: {link}")
    assert broken == []
