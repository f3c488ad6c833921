"""The examples in the manual run as written, and its links lead somewhere."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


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
        *blocks("review.md", "yaml"),
        *blocks("validation.md", "yaml"),
    ]:
        finished = cli("run", write("study.yaml", text))
        assert (finished.code, "Warning" in finished.err) == (0, False), finished.err


@pytest.mark.slow
def test_the_tutorial(store, write, cli):
    for name, language in (("tie.py", "python"), ("tie.yaml", "yaml"), ("cases.csv", "csv")):
        write(name, blocks("tutorial.md", language)[0].replace("trials: 6", "trials: 1"))
    commands = [line.split()[1:] for block in blocks("tutorial.md", "sh") for line in block.splitlines()]
    assert [cli(*arguments).code for arguments in commands] == [0, 0, 0]
    assert (
        0.004 < json.loads(Path("results/tie/results.json").read_text())["analyses"]["failure"]["pf"]["value"] < 0.006
    )
    assert [line.split(",")[-1] for line in Path("predicted.csv").read_text().split()] == ["in_domain", "True", "False"]


@pytest.mark.slow
def test_the_guide_to_a_rating(store, write, cli):
    page = "guides/building-rating.md"
    write("compartments.csv", blocks(page, "csv")[0])
    write("building.yaml", "".join(blocks(page, "yaml")))
    assert cli(*blocks(page, "sh")[0].split()[1:], "--strict").code == 0
    rating, cheapest = json.loads(Path("results/building/results.json").read_text())["analyses"].values()
    found = rating["required_rating"]["value"], rating["sufficient_rating"], cheapest["optimum"]["rating_min"]
    stated = re.findall(r"(\d+) min\b", (ROOT / "docs" / page).read_text(encoding="utf-8"))
    assert ([round(each) for each in found], cheapest["optimum"]["sprinklers"]) == (list(map(int, stated)), 0)


def test_links_lead_to_files():
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\(([\w./-]+)", page.read_text(encoding="utf-8"))]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []
