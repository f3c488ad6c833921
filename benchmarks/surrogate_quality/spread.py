"""Errors from equal runs with `spread: box` and `spread: variables`: in the bulk, and among rows at β = 3.8."""

import numpy as np

import firesurrogate as fs

from .shared import arguments, quiet_store, side_by_side

VARIABLES = {
    "cover_mm": {"dist": "beta", "mean": 40, "sd": 5},
    "fc_mpa": {"dist": "lognormal", "mean": 40, "cov": 0.15},
    "fy_mpa": {"dist": "lognormal", "mean": 560, "cov": 0.07},
    "concrete_eps": {"dist": "normal", "mean": 0, "sd": 1},
    "steel_eps": {"dist": "normal", "mean": 0, "sd": 1},
    "eccentricity_mm": {"dist": "lognormal", "mean": 20, "cov": 0.25},
}
COLUMN = {
    "strength_model": "logistic",
    "width_mm": 400,
    "length_mm": 4000,
    "bars_per_side": 3,
    "bar_diameter_mm": 20,
    "time_min": 120,
}
BETA, ROWS = 3.8, 300


def measure(runs: int, seed: int) -> str:
    variables, truth = fs.Variables(VARIABLES), fs.builtin_model("concrete_column_capacity", **COLUMN)
    bulk = np.random.default_rng(seed).normal(size=(ROWS, len(VARIABLES)))
    capacity = truth.evaluate(variables.from_normal(bulk)).outputs["capacity_kn"]
    # Around the design point of the plane that fits the capacity's logarithm.
    weakening = -np.linalg.lstsq(bulk, np.log(capacity) - np.log(capacity).mean())[0]
    weakening /= np.linalg.norm(weakening)
    tail = bulk + np.outer(BETA - bulk @ weakening, weakening)
    of = [{"builtin": "concrete_column_capacity", "with": COLUMN}]
    design = {"kind": "sobol", "train": runs, "validation": 24, "test": 2, "calibration": 0}
    surrogates = {
        spread: {"of": of, "outputs": ["capacity_kn"], "design": design | {"spread": spread}, "trials": 12}
        for spread in ("box", "variables")
    }
    with quiet_store() as where:
        fs.run({"name": "spread", "seed": seed, "variables": VARIABLES, "surrogates": surrogates}, **where)
        models = [fs.load(name, where["store"]) for name in surrogates]
    said = []
    for label, normal in (("bulk", bulk), ("tail", tail)):
        columns = variables.from_normal(normal)
        true, found = truth.evaluate(columns).outputs["capacity_kn"], [model.predict(columns) for model in models]
        box, widened = (np.sqrt(np.mean((each["capacity_kn"] - true) ** 2)) for each in found)
        said.append(f"{label} {box:.3g} and {widened:.3g} ({100 * found[1]['in_domain'].mean():.0f} % in its domain)")
    return f"{runs} runs, seed {seed}: {', '.join(said)}"


if __name__ == "__main__":
    given = arguments(__doc__)
    print("RMSE of a column's capacity in kN, with `box` and with `variables`")
    side_by_side(measure, [(runs, seed) for runs in (64, 128) for seed in given.seeds])
