"""Test errors from equal runs and equal tuning time on one core, beside SMT, OpenTURNS, scikit-learn and LightGBM."""

import time

from surrogates import Search, Split

from ..timing import peer
from .problems import PROBLEMS
from .shared import arguments, error_pct, side_by_side

TEST_ROWS, TRIALS = 5000, 12


def compare(name: str, seed: int) -> str:
    problem = PROBLEMS[name]
    rows, test = problem.split(problem.runs, "sobol", seed), problem.split(TEST_ROWS, "monte_carlo", seed, False)
    cut = problem.runs * 9 // 10
    parts = [Split(*(each[part] for each in rows)) for part in (slice(cut), slice(cut, None))]
    start = time.process_time()
    result = Search(trials=TRIALS, seed=seed).run(*parts if problem.runs > 1000 else (rows, None))
    spent = time.process_time() - start
    found = {f"ours ({result.winner.family})": result.estimator.predict(test.inputs)}
    found |= peer("fits.tuned", inputs=rows.inputs, outputs=rows.outputs[:, 0], fresh=test.inputs, seconds=spent)
    listed = ", ".join(f"{tool} {error_pct(values, test.outputs):.3g}" for tool, values in found.items())
    return f"{name}, seed {seed}, {problem.runs:,} runs, {spent:.0f} s: {listed}"


if __name__ == "__main__":
    given = arguments(__doc__, PROBLEMS)
    print("RMSE in % of the output's sd")
    side_by_side(compare, [(name, seed) for name in given.names for seed in given.seeds])
