import numpy as np
import pytest
from SALib.analyze import sobol
from SALib.sample import sobol as sobol_design

from analyses import Sensitivity
from datagen import FormulaModel, InputError, Variables, builtin_model

UNIT, NORMAL = {"dist": "uniform", "low": 0, "high": 1}, {"dist": "normal", "mean": 0, "sd": 1}
G_WEIGHTS = np.array([0, 1, 4.5, 9, 99, 99])
G_PARTS = 1 / (3 * (1 + G_WEIGHTS) ** 2)
G_VARIANCE = np.prod(1 + G_PARTS) - 1
PROBLEMS = {
    "ishigami": (
        "sin(x0) + 7 * sin(x1)**2 + 0.1 * x2**4 * sin(x0)",
        (-np.pi, np.pi),
        [0.31391, 0.44241, 0],
        [0.55759, 0.44241, 0.24368],
    ),
    "sobol-g": (
        " * ".join(f"(abs(4 * x{at} - 2) + {a}) / {1 + a}" for at, a in enumerate(G_WEIGHTS)),
        (0, 1),
        G_PARTS / G_VARIANCE,
        G_PARTS / (1 + G_PARTS) * (1 + G_VARIANCE) / G_VARIANCE,
    ),
}


def run(formula, variables, **settings):
    return Sensitivity(of="y", **settings).run(FormulaModel({"y": formula}), variables, seed=0)


def values(entries, key="value"):
    return np.array([estimate[key] for estimate in entries.values()])


@pytest.mark.parametrize("name", PROBLEMS)
def test_indices_against_closed_forms_and_salib(name):
    formula, (low, high), first, total = PROBLEMS[name]
    names = [f"x{at}" for at in range(len(first))]
    result = run(formula, dict.fromkeys(names, UNIT | {"low": low, "high": high}), samples=8192)
    problem = {"num_vars": len(names), "names": names, "bounds": [[low, high]] * len(names)}
    points = sobol_design.sample(problem, 8192, calc_second_order=False, seed=1)
    y = FormulaModel({"y": formula})(dict(zip(names, points.T, strict=True)))["y"]
    peer = sobol.analyze(problem, y, calc_second_order=False, num_resamples=2, seed=1)
    assert result["model_runs"] == len(points)
    for key, exact, theirs in (("first", first, peer["S1"]), ("total", total, peer["ST"])):
        assert (values(result[key], "low") <= exact).all()
        assert (values(result[key], "high") >= exact).all()
        assert (values(result[key], "high") - values(result[key], "low")).max() < 0.08
        assert values(result[key]) == pytest.approx(theirs, abs=0.01)


def test_elementary_effects_are_per_quantile():
    result = run(
        "3 * a - b + c * (a - 5)",
        {"a": UNIT | {"high": 10}, "b": UNIT, "c": UNIT, "idle": UNIT},
        method="morris",
        samples=256,
    )
    assert result["model_runs"] == 256 * 4
    assert values(result["mu_star"]) == pytest.approx([35, 1, 2.5, 0], rel=0.01)
    assert values(result["sigma"]) == pytest.approx([10 / 12**0.5, 0, 10 / 12**0.5, 0], abs=0.03)
    assert values(result["rank"]).tolist() == [1, 3, 2, 4]


def test_several_outputs_over_a_constant_and_a_split():
    model = FormulaModel({"y": "a + t * b", "z": "where(c > 0.5, 4 * a, a)"})
    analysis = Sensitivity(of=["y", "z"], over={"t": [1, 3]}, split="c > 0.5")
    cases = {
        (case["of"], *case["setting"].values()): case
        for case in analysis.run(model, dict.fromkeys("abc", UNIT), seed=0)["cases"]
    }
    assert [cases["y", t]["total"]["b"]["value"] for t in (1, 3)] == pytest.approx([0.5, 0.9], abs=0.01)
    assert [cases["z", 1, side]["mu_star"]["a"]["value"] for side in (0, 1)] == pytest.approx([1, 4])


def test_the_kind_of_fire_can_be_a_variable():
    variables = {
        "fire": {"dist": "discrete", "values": ["iso834", "hydrocarbon"]},
        "time_min": UNIT | {"low": 10, "high": 10.01},
    }
    result = Sensitivity(of="gas_temperature_c").run(builtin_model("gas_temperature"), variables, seed=0)
    assert values(result["total"]) == pytest.approx([1, 0], abs=0.01)


def test_correlated_variables_go_into_one_group():
    variables = Variables(dict.fromkeys("abc", NORMAL), [("a", "c", 0.5)])
    with pytest.raises(InputError, match="a and c are correlated"):
        run("a + b + c", variables)
    result = run("a + b + c", variables, groups={"pair": ["a", "c"]}, samples=4096)
    assert {name: found["value"] for name, found in result["first"].items()} == pytest.approx(
        {"pair": 0.75, "b": 0.25}, abs=0.01
    )


def test_a_constant_output_has_no_indices():
    result = run("7 + 0 * a", {"a": UNIT})
    assert (result["constant"], result["total"]["a"]["value"], result["mu_star"]["a"]["value"]) == (True, None, 0)
    assert (result.doubts[0].kind, result.doubts[0].subject) == ("constant_output", "y")


def test_close_indices_are_not_ranked():
    result = run("3 * a + 2 * b + 2.01 * c", dict.fromkeys("abc", NORMAL))
    assert sorted(result["unranked"]) == ["b", "c"]
    assert result.doubts[0].kind == "open_ranking"


def test_a_split_by_the_constant_of_over_is_refused():
    with pytest.raises(ValueError, match="Remove `split`"):
        Sensitivity(of="y", over={"size": [1, 3]}, split="size")
