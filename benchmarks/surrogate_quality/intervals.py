"""The share of fresh rows within their prediction intervals: overall, and in the worst tenth by any column."""

import numpy as np
import pandas as pd

import firesurrogate as fs

from .problems import PROBLEMS
from .shared import arguments, quiet_store, side_by_side

NAMES = ("piston", "robot-arm", "slab-moment", "jump-slab", "jump-ellipse", "kinds-fire")
ROWS = 2500  # of which 200 set the intervals' level


def measure(name: str, seed: int) -> str:
    problem = PROBLEMS[name]
    fresh = problem.frame(20_000, "monte_carlo", seed + 1000)
    with quiet_store() as where:
        model = fs.train(problem.frame(ROWS, "monte_carlo", seed), "y", "model", trials=6, seed=seed, **where)
        local = model.predict(fresh)
    by = fresh.assign(y=local["y"])

    def coverage(found: pd.DataFrame) -> str:
        inside = 100 * fresh["y"].between(found["y_low"], found["y_high"]).to_numpy()
        tenths = (
            rows
            for _, column in by.items()
            for rows in np.array_split(np.argsort(column.to_numpy(), kind="stable"), 10)
        )
        return f"{inside.mean():.1f}, at least {min(inside[rows].mean() for rows in tenths):.1f}"

    even = pd.DataFrame(model.surrogate.with_intervals({"y": local["y"].to_numpy()}))
    return f"{name}, seed {seed}, {model.surrogate.family}: {coverage(local)}; with one width {coverage(even)}"


if __name__ == "__main__":
    given = arguments(__doc__, NAMES)
    print("Coverage in %")
    side_by_side(measure, [(name, seed) for name in given.names for seed in given.seeds])
