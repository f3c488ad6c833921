"""Buildings whose compartments have normal severities, so that every answer is known."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import firesurrogate as fs
from datagen.variables.building import Building

MEANS, SDS, RATES = np.array([50, 60, 110]), np.array([10, 15, 20]), np.array([1e-3, 2e-4, 5e-6])
TRUE = fs.FormulaModel({"time_min": "mean + sd * x"})
POOR = fs.FormulaModel({"time_min": "mean + sd * x * 0.8 - 6 + 3 * sin(5 * y)"})
STANDARD = {"dist": "normal", "mean": 0, "sd": 1}
CHAIN = {"floor_area_m2": 100, "p_occupants_fail": 0.2, "p_brigade_fails": 0.5, "p_sprinklers_fail": 0.1}


def building(sprinklers=(0, 0, 0)):
    rows = zip("abc", MEANS, SDS, RATES / 10, sprinklers, strict=True)
    return Building(
        {
            name: fs.Variables(
                {"x": STANDARD, "y": STANDARD, "mean": mean, "sd": sd, "ignition_rate_per_m2": rate, "sprinklers": own}
                | CHAIN
            )
            for name, mean, sd, rate, own in rows
        }
    )


def annual_pf(rating, rates=RATES):
    return stats.norm.sf(np.asarray(rating)[..., None], MEANS, SDS) @ rates


def exact_rating(pf):
    return optimize.brentq(lambda rating: annual_pf(rating) - pf, 0, 300)


def holds(estimate, value):
    return estimate["low"] <= value <= estimate["high"]


@pytest.mark.parametrize(
    ("target", "pf"), [({"target_beta": 4.2}, special.ndtr(-4.2)), ({"target_fractile": 0.8}, 0.2 * RATES.sum())]
)
def test_the_rating_the_curve_and_the_shares(target, pf):
    result, rating = fs.Risk(of="time_min", **target).run(TRUE, building(), seed=0), exact_rating(pf)
    assert holds(result["required_rating"], rating)
    assert result["required_rating"]["high"] < rating + 1
    assert result["sufficient_rating"] == min(each for each in (60, 75, 90) if each > rating)
    assert all(holds(row["annual_pf"], annual_pf(row["rating"])) for row in result["ratings"][1:])
    shares = [each["share"]["value"] for each in result["compartments"].values()]
    assert shares == pytest.approx(sorted(RATES * stats.norm.sf(rating, MEANS, SDS) / pf, reverse=True), abs=0.005)


def test_true_runs_mend_a_poor_surrogate():
    analysis, rating = fs.Risk(of="time_min", target_beta=4, samples=10_000, verify=300), exact_rating(special.ndtr(-4))
    results = [analysis.run(POOR, building(), seed=seed, truth=TRUE) for seed in range(12)]
    assert sum(holds(each["required_rating"], rating) for each in results) >= 11
    assert not any(holds(each["uncorrected"]["required_rating"], rating) for each in results)
    assert max(each["true_model_runs"] for each in results) <= 300
    assert np.median([each["required_rating"]["high"] for each in results]) < rating + 4


def test_ties_rare_fires_and_verdicts():
    variables = {"level": {"dist": "discrete", "values": [0, 30, 60], "probabilities": [0.5, 0.4, 0.1]}}
    given = {"of": "level", "fire_rate": 1e-5, "samples": 2000}
    tied = fs.Risk(target_fractile=0.8, require={"max_rating": 30}, **given).run(None, variables, seed=0)
    assert (list(tied["required_rating"].values()), tied["verdict"]) == (pytest.approx([30, 30, 30]), "met")
    rare = fs.Risk(target_beta=3.8, **given).run(None, variables, seed=0)
    assert (rare["required_rating"]["value"], rare.doubts[0].kind) == (0, "rating_remark")
    assert "rarer than the target" in rare.doubts[0]  # and not that no rating is enough, which is of the same kind


def test_a_target_beyond_the_samples_is_refused_or_loud():
    with pytest.raises(fs.InputError, match="Raise `samples`"):
        fs.Risk(of="time_min", target_beta=6, samples=1000).run(TRUE, building(), seed=0)
    result = fs.Risk(of="time_min", target_fractile=0.998, samples=600).run(TRUE, building(), seed=0)
    assert [each.kind for each in result.doubts if "Raise `samples`" in each] == ["unbounded_rating"]


@pytest.mark.parametrize(("price", "fitted", "keys"), [(5, 1, {}), (60, 0, {}), (60, 0, {"verify": 600})])
def test_the_cheapest_rating_and_sprinklers(price, fitted, keys):
    ratings = np.arange(40, 161, 10.0)
    analysis = fs.Cost(
        limit_state="rating - time_min",
        design={"rating": list(ratings), "sprinklers": [0, 1]},
        investment=f"rating + {price} * sprinklers * total_floor_area_m2 / 300",
        failure_cost=2e4,
        discount_rate=0.02,
        **keys,
    )
    result = analysis.run(POOR if keys else TRUE, building(sprinklers=(0, 1, 0)), seed=0, truth=TRUE)
    rates = RATES * (0.1 if fitted else np.array([1, 0.1, 1]))
    costs = ratings + price * fitted + 1e6 * annual_pf(ratings, rates)
    assert result["optimum"] == {"rating": ratings[costs.argmin()], "sprinklers": fitted}
    assert holds(result["lifetime_cost"], costs.min())
    assert (result["fire_rate"], result["on_bound"]) == (pytest.approx(rates.sum()), False)


def test_a_design_that_is_no_added_rating_gives_the_same_costs():
    def costs(limit_state):
        keys = {"design": {"rating": [60, 80]}, "investment": "rating", "failure_cost": 2e4, "discount_rate": 0.02}
        result = fs.Cost(limit_state=limit_state, max_samples=20_000, **keys).run(TRUE, building(), seed=0)
        return result.tables["curves"]["lifetime_cost"].tolist()

    assert costs("1 - time_min / rating") == pytest.approx(costs("-(time_min - rating)"))


@pytest.mark.parametrize(
    ("text", "names"), [("r - 2 * s + t", ["r", "t"]), ("-(s - r)", ["r"]), ("r - s * r", []), ("min(r, 3) - s", [])]
)
def test_added_names(text, names):
    assert fs.Formula(text).added_names == names


@pytest.mark.parametrize(("counted", "share"), [("failure", 0.1), ("safe", 0.0)])
def test_a_run_without_a_result_counts_the_same_at_every_rating(counted, share):
    def solver(mean, sd, x, y):
        return {"time_min": np.where(y > special.ndtri(0.9), np.nan, mean + sd * x)}

    keys = {"design": {"rating": [0.5, 60, 90]}, "investment": "rating", "failure_cost": 2e4, "discount_rate": 0.02}
    result = fs.Cost(limit_state="rating - time_min", failed_runs=counted, **keys).run(solver, building(), seed=0)
    exact = share * RATES.sum() + 0.9 * annual_pf(np.array([0.5, 60, 90]))
    assert result.tables["curves"]["pf"].tolist() == pytest.approx(exact, rel=0.08)
