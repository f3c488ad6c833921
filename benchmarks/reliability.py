"""Each sampling method on twelve published problems: model runs, and how often the interval holds the truth."""

import functools
import json
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from analyses import Reliability

PROBLEMS = json.loads((Path(__file__).parent / "reliability_problems.json").read_bytes())["problems"]
SMALLEST_PF_FOR_MONTE_CARLO = 5e-4


def _one_run(method: str, problem: dict, seed: int) -> dict:
    return (
        Reliability(limit_state=problem["limit_state"], method=method)
        .run(None, problem["variables"], seed=seed)
        .to_json()
    )


def coverage(seeds: int, pool: ProcessPoolExecutor) -> None:
    for method in ("auto", "importance", "subset", "monte_carlo"):
        print(f"{method}: problem, intervals of {seeds} that cover, mean error, median runs, error of seed 0 in se")
        for name, problem in PROBLEMS.items():
            truth = problem["pf"]
            if method == "monte_carlo" and truth < SMALLEST_PF_FOR_MONTE_CARLO:
                continue
            results = list(pool.map(functools.partial(_one_run, method, problem), range(seeds)))
            covered = sum(result["pf"]["low"] <= truth <= result["pf"]["high"] for result in results)
            errors = np.array([result["pf"]["value"] / truth - 1 for result in results])
            runs = np.median([result["model_runs"] for result in results])
            first = errors[0] / (errors[0] + 1) / results[0]["cov"]
            methods = ", ".join(sorted({result["method"] for result in results}))
            print(f"  {name:26} {covered:4} {100 * errors.mean():+6.1f} % {runs:9,.0f} {first:+5.1f}  {methods}")


def memory() -> None:
    problem, start = PROBLEMS["RP22"], time.perf_counter()
    analysis = Reliability(limit_state=problem["limit_state"], method="monte_carlo", cov=1e-6, max_samples=10**8)
    result = analysis.run(None, problem["variables"], seed=0)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{result['model_runs']:,} samples: {time.perf_counter() - start:.0f} s, {peak_mb:.0f} MB, {result['pf']}")


if __name__ == "__main__":
    memory()
    with ProcessPoolExecutor() as processes:
        coverage(int(sys.argv[1]) if len(sys.argv) > 1 else 100, processes)
