"""What five batches cost in accuracy: `verify` and `active` on the same problems, with the usual schedule and by hand.

Run it as `python -m benchmarks.proving_ground.batches [PROBLEMS] [FIRST_SEED]`.
"""

import sys
from pathlib import Path

import numpy as np

from analyses import Reliability
from datagen import Evaluation, Model
from datagen.by_hand.batches import count_batch
from datagen.by_hand.rows import row_ids

from .problems import Function, Problem
from .trials import ACTIVE_VARIABLES, Verdict

FIRST_SEED, PROBLEMS, RUNS = 71_000, 30, 300


class InBatches(Function):
    """A model whose table is always filled in. It is rationed as a step by hand is."""

    needs_batches = True

    def __init__(self, model: Model) -> None:
        super().__init__(lambda columns: model.evaluate(columns).outputs, list(model.inputs))

    def compute(self, columns: dict, rows: int) -> Evaluation:
        count_batch(Path("runs.csv"), row_ids(columns))
        return super().compute(columns, rows)


def verdict(problem: Problem, error: str, in_batches: bool) -> Verdict:
    """Of `verify` on a surrogate with this kind of error, or for "active" of active learning."""
    truth = InBatches(problem.truth) if in_batches else problem.truth
    if error == "active":
        analysis = Reliability(limit_state="g", method="active", max_runs=RUNS)
        result = analysis.run(truth, problem.variables, seed=problem.seed)
    else:
        analysis = Reliability(limit_state="g", verify=RUNS)
        result = analysis.run(problem.surrogate(error), problem.variables, seed=problem.seed, truth=truth)
    return Verdict.of(str(problem), problem.pf, result)


def main(problems: int = PROBLEMS, first_seed: int = FIRST_SEED, errors: str = "smooth,biased,local,active") -> None:
    for error in errors.split(","):
        for in_batches in (False, True):
            seeds = range(first_seed, first_seed + problems)
            found = [verdict(Problem(seed, most_variables=ACTIVE_VARIABLES), error, in_batches) for seed in seeds]
            print(
                f"{error}, {'in five batches' if in_batches else 'as usual'}: {sum(each.held for each in found)} of "
                f"{problems} hold, {sum(each.silently_wrong for each in found)} are silently wrong, "
                f"{sum(bool(each.warnings) for each in found)} have a serious warning; "
                f"median half-width {np.median([each.half_width for each in found]):.1%}",
                *(f"\n    {each}" for each in found if not each.held),
                flush=True,
            )


if __name__ == "__main__":
    main(*(int(each) if each.isdecimal() else each for each in sys.argv[1:]))  # type: ignore[arg-type]
