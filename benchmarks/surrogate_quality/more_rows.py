"""The test error as the rows of a table double from 200 to 25,600."""

import itertools

from surrogates import Search, Split

from .problems import PROBLEMS
from .shared import arguments, error_pct, side_by_side

NAMES = ("robot-arm", "jump-ellipse")
_ROUNDING_PCT = 1e-6


def measure(name: str, seed: int) -> str:
    problem, errors = PROBLEMS[name], []
    rows, test = problem.split(25_600, "monte_carlo", seed), problem.split(20_000, "monte_carlo", seed + 1000, False)
    for count in (200 * 2**doubling for doubling in range(8)):
        cut = count * 7 // 8 if count >= 400 else count
        training, validation = (Split(*(each[part] for each in rows)) for part in (slice(cut), slice(cut, count)))
        result = Search(trials=6, seed=seed).run(training, validation if cut < count else None)
        errors.append(max(error_pct(result.estimator.predict(test.inputs), test.outputs), _ROUNDING_PCT))
    worst = max(after / before for before, after in itertools.pairwise(errors))
    return f"{name}, seed {seed}: {', '.join(f'{error:.2g}' for error in errors)}; the worst ratio is {worst:.2f}"


if __name__ == "__main__":
    given = arguments(__doc__, NAMES)
    print("RMSE in % of the output's sd")
    side_by_side(measure, [(name, seed) for name in given.names for seed in given.seeds])
