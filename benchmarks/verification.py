"""How often intervals hold the truth with and without `verify`, and what active learning needs."""

import json
import sys
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from analyses import Distribution, Reliability
from datagen import Box, Chain, FormulaModel, Model, Variables, builtin_model
from datagen.models.protocol import Evaluation
from pipelines.study.yaml_file import YamlFile
from surrogates import NeuralRegressor, PolynomialRegressor

ROOT = Path(__file__).parents[1]
TRUE_RUNS = 1000


class Fitted(Model):
    """A surrogate of `model` over a box, without a registry."""

    def __init__(self, model: Model, output: str, box: dict, estimator) -> None:
        columns = Box(box).sample(3000, "sobol", 0)
        self.name, self.inputs, self.outputs = "surrogate", tuple(box), (output,)
        self.estimator = estimator.fit(np.column_stack(list(columns.values())), model.evaluate(columns).outputs[output])

    def compute(self, columns, rows):
        return Evaluation({self.outputs[0]: self.estimator.predict(np.column_stack([columns[k] for k in self.inputs]))})

    def describe(self):
        return self.name


def steel(estimator, nominal_mm: float, fire_load: float, load_factor: float = 1.0, opening: float = 0.04):
    study = YamlFile(ROOT / "configs" / "steel-column-cost.yaml").data
    spec = study["surrogates"]["steel-peak-temperature"]
    heat = builtin_model("protected_steel_temperature", section_factor_per_m=87.8, **spec["of"][0]["with"])
    before, clip = (FormulaModel(study["model"][index]["formula"]) for index in (0, 2))
    margin = f"resistance_error * resistance_kn - {load_factor} * load_error * (permanent_kn + imposed_kn)"
    after = [
        clip,
        builtin_model("logistic_steel"),
        builtin_model("steel_column_resistance"),
        FormulaModel({"y": margin}),
    ]
    variables = study["variables"] | {"nominal_mm": nominal_mm, "mean_fire_load": fire_load, "nominal_opening": opening}
    fitted = Fitted(heat, "max_temperature_c", spec["inputs"], estimator)
    return Chain([before, fitted, *after]), Chain([before, heat, *after]), Variables(variables)


def slab():
    study = YamlFile(ROOT / "configs" / "slab-capacity.yaml").data
    heat = builtin_model("slab_temperature", time_min=120, depth_mm="cover_mm + 6")
    # The heat transfer is tabulated finely, only to keep the benchmark short.
    bars = Fitted(heat, "temperature_c", {"cover_mm": (20, 50), "thickness_mm": (160, 240)}, PolynomialRegressor(8))
    before = [bars, builtin_model("logistic_steel"), FormulaModel({"fy_mpa": "581 * yield_factor"})]
    moment, after = builtin_model("slab_moment", bar_diameter_mm=12), FormulaModel({"y": "moment_knm - 15"})
    box = study["surrogates"]["slab-moment-quadratic"]["inputs"]
    fitted = Fitted(moment, "moment_knm", box, PolynomialRegressor(1))
    return Chain([*before, fitted, after]), Chain([*before, moment, after]), Variables(study["variables"])


def _one_seed(analysis, case, seed: int) -> list:
    surrogate, truth, variables = case
    result = analysis.run(surrogate, variables, seed=seed, truth=truth).to_json()
    assert result["true_model_runs"] <= TRUE_RUNS
    found = [each["pf"] if "pf" in each else each["quantiles"]["0.01"] for each in (result, result["uncorrected"])]
    return [[each["value"], each["low"], each["high"]] for each in found]


def coverage(label: str, case, seeds: int, with_quantile: bool = True) -> None:
    _, truth, variables = case
    exact = Reliability(limit_state="y", cov=0.003).run(truth, variables, seed=1000)["pf"]["value"]
    checks = {"Pf": (Reliability(limit_state="y", verify=TRUE_RUNS), exact)}
    if with_quantile:
        sampled = Distribution(of="y", quantiles=[0.01], samples=2**20, method="sobol").run(truth, variables, seed=1000)
        checks["1e-2 quantile"] = (
            Distribution(of="y", quantiles=[0.01], verify=TRUE_RUNS),
            sampled["quantiles"]["0.01"]["value"],
        )
    for name, (analysis, exact) in checks.items():
        found = np.array(Parallel(-1)(delayed(_one_seed)(analysis, case, seed) for seed in range(seeds)), float)
        covered = ((found[..., 1] <= exact) & (exact <= found[..., 2])).sum(axis=0)
        reach = np.abs(found[:, 0, 1:] - found[:, 0, :1]).max(axis=1) / (abs(exact) if name == "Pf" else 1)
        print(
            f"{label}, {name}: true {exact:.4g}, verified {found[:, 0, 0].mean():.4g}, uncorrected "
            f"{found[:, 1, 0].mean():.4g}; covered {covered[0]} and {covered[1]} of {seeds}; the wider side of the "
            f"interval is {np.median(reach):.3g} in the median and {reach.max():.3g} at most",
            flush=True,
        )


def _active(problem: dict, seed: int) -> tuple[float, int]:
    analysis = Reliability(limit_state=problem["limit_state"], method="active", max_runs=150)
    result = analysis.run(None, problem["variables"], seed=seed)
    return round(100 * (result["pf"]["value"] / problem["pf"] - 1), 1), result["true_model_runs"]


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    network = NeuralRegressor(3, 32, "tanh", regularization=1e-3, max_iterations=2500, patience=20)
    problems = json.loads((ROOT / "benchmarks" / "reliability_problems.json").read_bytes())["problems"]
    learned = Parallel(-1)(delayed(_active)(problems["Four-branch serial system"], seed) for seed in range(10))
    print("Active learning, error in % and true runs:", learned, flush=True)
    coverage("Steel, degree 2", steel(PolynomialRegressor(2), 30, 420), count)
    coverage("Slab, degree 1", slab(), count)
    coverage("Steel, network", steel(network, 45, 420, 0.85), count, with_quantile=False)
