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
