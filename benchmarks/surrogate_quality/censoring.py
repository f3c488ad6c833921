"""The error against the uncensored truth, when the highest 30 % of times are cut off."""

import numpy as np

import firesurrogate as fs

from .problems import Problem, formula, of_model, unit_box
from .shared import arguments, error_pct, quiet_store, side_by_side

TIMES = {
    "steel-rating": Problem(
        of_model(fs.builtin_model("protected_steel_rating"), "rating_min"),
        {
            "insulation_mm": (10, 50),
            "section_factor_per_m": (60, 250),
            "critical_temperature_c": (400, 700),
            "insulation_eps": (-2, 2),
        },
    ),
    "scattered": Problem(
        formula(y="40 + 120 * x1 * sqrt(x2 + 0.2) + 50 * sin(3 * x3) + 30 * x4"), unit_box(4), noise=8
    ),
}


def measure(name: str, seed: int) -> str:
    problem = TIMES[name]
    runs, fresh = problem.frame(problem.runs, "sobol", seed), problem.frame(3000, "monte_carlo", seed, False)
    end = np.quantile(runs["y"], 0.7)
    cut, errors = runs.assign(y=runs["y"].clip(upper=end), survived=runs["y"] > end), {}
    for label, censored in (("as bounds", "survived"), ("as exact", None)):
        with quiet_store() as where:
            model = fs.train(
                cut, "y", "time", inputs=list(problem.box), censored=censored, trials=12, seed=seed, **where
            )
            errors[label] = error_pct(model.predict(fresh)["y"], fresh["y"])
    return f"{name}, seed {seed}: " + ", ".join(f"{label} {error:.3g}" for label, error in errors.items())


if __name__ == "__main__":
    given = arguments(__doc__, TIMES)
    print("RMSE in % of the true times' sd")
    side_by_side(measure, [(name, seed) for name in given.names for seed in given.seeds])
