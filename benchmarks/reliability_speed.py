"""Time and model runs to a 5 % coefficient of variation, beside OpenTURNS's fastest method that is right."""

import time

import numpy as np

from analyses import Reliability
from datagen import Variables

from .reliability import PROBLEMS
from .timing import growth, peer

SEEDS = 5


def _ours(problem: dict, seed: int, cov: float = 0.05) -> tuple[float, int]:
    variables = Variables(problem["variables"])  # stating the problem is not timed, on either side
    start = time.perf_counter()
    result = Reliability(limit_state=problem["limit_state"], cov=cov).run(None, variables, seed=seed)
    return time.perf_counter() - start, result.model_runs


if __name__ == "__main__":
    totals = np.zeros(4)
    print("Problem; our ms and runs; OpenTURNS's ms, runs and method")
    for name, problem in PROBLEMS.items():
        ours = np.median([_ours(problem, seed) for seed in range(SEEDS)], axis=0)
        found = {
            method: np.array(runs)
            for method, runs in peer("probabilities.solve", problem=problem, cov=0.05, seeds=SEEDS).items()
        }
        # Right: within three of its own standard errors for every seed but one.
        right = {
            method: runs
            for method, runs in found.items()
            if (np.abs(runs[:, 2] - problem["pf"]) > 3 * runs[:, 2] * runs[:, 3]).sum() <= 1
        }
        method = min(right, key=lambda each: np.median(right[each][:, 0]))
        row = np.array([*ours, *np.median(right[method][:, :2], axis=0)]) * [1000, 1, 1000, 1]
        totals += row
        print(f"  {name:26} {row[0]:6.1f} {row[1]:8,.0f} {row[2]:8.1f} {row[3]:9,.0f}  {method}", flush=True)
    print(f"  {'total':26} {totals[0]:6.1f} {totals[1]:8,.0f} {totals[2]:8.1f} {totals[3]:9,.0f}")
    print(f"Ratio {totals[2] / totals[0]:.1f}")
    print(
        "In samples,",
        growth(lambda size: lambda: [_ours(each, 0, 0.05 / size**0.5) for each in PROBLEMS.values()], 1)[1],
    )
