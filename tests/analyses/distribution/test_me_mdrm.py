import numpy as np
import pytest
from scipy import stats

from analyses import Distribution
from datagen import FormulaModel, InputError, Variables

EXAMPLE = {
    f"x{at}": {"dist": "lognormal", "mean": mean, "cov": cov}
    for at, mean, cov in ((1, 3, 0.3), (2, 4, 0.5), (3, 2, 0.2))
}
TAILS = [1e-3, 1e-2, 0.1, 0.5, 0.9, 0.99, 0.999]
EXACT = stats.lognorm(np.sqrt(np.log(1.09 * 1.25 * 1.04)), scale=12 * np.sqrt(1.04 / 1.09 / 1.25))


def run(formula, variables=EXAMPLE, **settings):
    analysis = Distribution(of="y", method="me_mdrm", **{"quantiles": TAILS} | settings)
    return analysis.run(FormulaModel({"y": formula}), variables, seed=0)


def quantiles(result):
    return [estimate["value"] for estimate in result["quantiles"].values()]


def test_the_worked_example():
    result = run("2 * x1 * x2 / x3")
    table_2 = [10.484, 4.532, 7.042, 15.609, 24.253, 2.719, 5.526, 19.890, 40.424, 18.460, 13.712, 8.015, 5.954]
    assert result["model_runs"] == 13
    assert result.tables["runs"]["y"].tolist() == pytest.approx(table_2, abs=1e-3)
    assert (result["mean"]["value"], result["sd"]["value"]) == pytest.approx((12.480, 8.059), abs=6e-4)
    assert quantiles(result) == pytest.approx(EXACT.ppf(TAILS), rel=5e-3)
    assert (result["recommendation"], result["warnings"], result["mean"]["low"]) == ("lognormal", [], None)
    density = np.exp(-np.dot(result["coefficients"], (14 / result["scale"]) ** np.array(result["exponents"])))
    assert density / result["scale"] == pytest.approx(EXACT.pdf(14), rel=2e-3)


def test_a_negative_output_is_mirrored():
    result = run("-2 * x1 * x2 / x3")
    assert quantiles(result) == pytest.approx(-EXACT.isf(TAILS), rel=5e-3)
    table = result.tables["cdf"]
    assert table["probability"].to_numpy() == pytest.approx(EXACT.sf(-table["value"]), abs=1e-3)


@pytest.mark.parametrize("cov", [1e-6, 1e-3, 0.05, 3])
def test_narrow_and_wide_outputs(cov):
    result = run("x", {"x": {"dist": "lognormal", "mean": 1e9, "cov": cov}}, gauss_points=9)
    log_sd = np.sqrt(np.log1p(cov**2))
    assert (np.log(np.array(quantiles(result)) / 1e9) + log_sd**2 / 2) / log_sd == pytest.approx(
        stats.norm.ppf(TAILS), abs=0.03
    )


def test_a_skewed_output_is_not_called_lognormal():
    variable = {"x": {"dist": "weibull", "mean": 10, "cov": 0.2}}
    result = run("x", variable, gauss_points=8)
    assert result["model_runs"] == 9
    assert result["recommendation"] == "me_mdrm"
    assert quantiles(result) == pytest.approx(Variables(variable).random["x"].marginal.parent.ppf(TAILS), abs=0.2)


def test_a_constant_output():
    result = run("5 + 0 * x1")
    assert (result["model_runs"], result["sd"]["value"], set(quantiles(result))) == (5, 0, {5})


@pytest.mark.parametrize(
    ("formula", "variables", "message"),
    [
        ("x1 - 2", EXAMPLE, "keeps its sign.*x1 = 1.24"),
        ("x1 * x2", Variables(EXAMPLE, [("x1", "x2", 0.3)]), "x1 and x2 are correlated"),
        ("n", {"n": {"dist": "discrete", "values": [1, 2]}}, "n is discrete"),
    ],
)
def test_what_it_cannot_do_is_named(formula, variables, message):
    with pytest.raises(InputError, match=message):
        run(formula, variables)


def normals(**means):
    return {name: {"dist": "normal", "mean": mean, "sd": 1} for name, mean in means.items()}


def test_the_check_is_counted_apart_and_can_be_turned_off():
    seen = []

    def model(x1, x2, x3):
        seen.append(len(x1))
        return {"y": x1 * x2 / x3}

    for settings, runs, verdict in (({}, 8, "holds"), ({"check_runs": 0}, 0, "untested")):
        seen.clear()
        result = Distribution(of="y", method="me_mdrm", **settings).run(model, EXAMPLE, seed=0)
        assert (result["model_runs"], result["check_runs"], sum(seen)) == (13, runs, 13 + runs)
        assert (result["assumption"], result["warnings"]) == (verdict, [])


def test_a_margin_is_pointed_to_the_additive_form_which_is_exact():
    variables = normals(r=10, g=4, q=2.8)
    (warning,) = run("r - g - q", variables).doubts
    assert (warning.kind, warning.subject) == ("assumed_form", "y")
    assert "the quantile 0.001" in warning
    assert "Use `form: additive`" in warning
    with pytest.raises(InputError, match="Use `form: additive`"):
        run("r - g - q - 3", variables)
    for mean in (3.2, 0, -5):
        result = run(f"r - g - q - 3.2 + {mean}", variables, form="additive")
        assert quantiles(result) == pytest.approx(stats.norm(mean, 3**0.5).ppf(TAILS), abs=1e-3)
        assert (result["mean"]["value"], result["sd"]["value"]) == pytest.approx((mean, 3**0.5))
        assert (result["model_runs"], result["warnings"]) == (13, [])


def test_the_additive_form_keeps_skewed_tails():
    gammas = {name: {"dist": "gamma", "mean": shape, "sd": shape**0.5} for name, shape in (("a", 2), ("b", 3))}
    assert quantiles(run("9 - a - b", gammas, form="additive")) == pytest.approx(
        9 - stats.gamma(5).isf(TAILS), abs=0.01
    )
    assert quantiles(run("log(x1) + log(x2) - log(x3 / 2)", form="additive")) == pytest.approx(
        np.log(EXACT.ppf(TAILS)), abs=0.01
    )


@pytest.mark.parametrize("form", ["product", "additive"])
@pytest.mark.parametrize(
    "formula", ["10 + a*b + 0.1*c", "10 + a*b", "30 + a + b + c + a*b*c", "10 + max(a, b)", "20 + c + a*c - b*c"]
)
def test_an_interaction_that_neither_form_has_is_warned_of(formula, form):
    result = run(formula, normals(a=0, b=0, c=0), form=form)
    assert result["assumption"] == "fails"
    assert (result.doubts[0].kind, result.doubts[0].subject) == ("assumed_form", "y")
    assert "method: lhs" in result["warnings"][0]
    assert "constant_output" not in [each.kind for each in result.doubts]


def test_a_slight_interaction_passes():
    result = run("a + b + c", normals(a=50, b=30, c=20))
    assert quantiles(result) == pytest.approx(stats.norm(100, 3**0.5).ppf(TAILS), abs=0.15)
    assert (result["assumption"], result["warnings"]) == ("holds", [])


def test_a_check_run_without_a_result_does_not_end_the_analysis():
    result = run("10 + a + 0 * sqrt(1 + a * b)", normals(a=0, b=0))
    assert result["mean"]["value"] == pytest.approx(10)
    assert result.doubts[0].kind == "assumed_form"
    assert "only partly tested" in result["warnings"][0]
