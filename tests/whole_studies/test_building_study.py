from pathlib import Path

import pytest

import firesurrogate as fs

pytestmark = pytest.mark.slow


def test_the_report_opens_with_the_rating_its_curve_and_the_compartments(store):
    results = fs.run(Path(__file__).parents[2] / "configs" / "building-rating.yaml", "out")
    rating, cheapest = results["analyses"].values()
    assert (len(rating["compartments"]), rating["sufficient_rating"]) == (10, 75)
    at_optimum = next(row for row in rating["ratings"] if row["rating"] == cheapest["optimum"]["rating_min"])
    assert cheapest["pf"]["value"] == pytest.approx(at_optimum["annual_pf"]["value"], rel=0.05)
    first_screen = Path("out/report.html").read_text(encoding="utf-8").partition("<nav>")[0]
    assert all(text in first_screen for text in ("required rating", "Annual Pf against rating", "Living rooms"))
