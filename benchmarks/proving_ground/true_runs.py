"""What verified answers get from their true runs. Name `widths`, `jump` or `published` to run one part."""

import json
import sys
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy import special

from analyses import Reliability
from analyses.rare_events.form import find_design_point
from analyses.rare_events.limit_state import BudgetSpent, LimitState
from analyses.response import Response
from datagen import Box, FormulaModel, Variables
from surrogates import GaussianProcessRegressor, PolynomialRegressor

from .problems import Function, Problem
from .trials import TRUE_RUNS, Verdict, verified

FIRST_SEED = 40_000
_PROBLEMS_AT_A_PF, _MOST_VARIABLES = 20, 20
_TRAINING_RUNS, _RUNS_IN_ALL, _SEEDS = 100, 300, 5


def form_and_importance_sampling(problem: Problem) -> Verdict:
    """The usual way without a surrogate: a unit normal density at FORM's design point takes the runs that are left."""
    limit = LimitState(Response(problem.truth, problem.variables, {"limit_state": "g"}), TRUE_RUNS)
    try:
        with limit.sparing_half():
            centre = find_design_point(limit, problem.seed, look_further=False).normal
    except BudgetSpent:
        centre = None
    centre = np.zeros(limit.dimensions) if centre is None else centre
    points = centre + np.random.default_rng(problem.seed).standard_normal((limit.rows_left, limit.dimensions))
    scores = (limit.probe(points) < 0) * np.exp(centre @ centre / 2 - points @ centre)
    reach = 1.96 * scores.std() / np.sqrt(len(scores)) if scores.any() else np.inf
    return Verdict(str(problem), problem.pf, scores.mean(), scores.mean() - reach, scores.mean() + reach, [], TRUE_RUNS)


def _three_ways(seed: int, pf: float) -> list[Verdict]:
    problem = Problem(seed, pf, _MOST_VARIABLES)
    return [verified(problem, "smooth"), verified(problem, "degree 1"), form_and_importance_sampling(problem)]


def widths() -> None:
    print("Pf: median half-width and intervals that hold, for R² 0.9999; degree 1; FORM and importance sampling")
    for number, pf in enumerate((1e-3, 1e-4, 1e-5, 1e-6, 1e-7)):
        seeds = FIRST_SEED + _PROBLEMS_AT_A_PF * number + np.arange(_PROBLEMS_AT_A_PF)
        found = Parallel(-1)(delayed(_three_ways)(int(seed), pf) for seed in seeds)
        cells = [
            f"{np.median([each.half_width for each in way]):.1%}, {sum(each.held for each in way)} of {len(way)}"
            f" ({sum(each.silently_wrong for each in way)} silently wrong)"
            for way in zip(*found, strict=True)
        ]
        print(f"{pf:.0e}: {'; '.join(cells)}", flush=True)


def _trained(estimator, truth, variables: Variables, rows: int, seed: int) -> Function:
    """As a study would train it: on a Latin hypercube out to the 1e-7 quantiles."""
    ends = variables.from_normal(np.outer([-5.2, 5.2], np.ones(len(variables.random))))
    design = Box({name: tuple(values) for name, values in ends.items()}).sample(rows, "lhs", seed)
    estimator.fit(np.column_stack(list(design.values())), truth.evaluate(design).outputs["g"])
    return Function(lambda x: {"g": estimator.predict(np.column_stack([x[name] for name in design]))}, list(design))


def with_a_jump(seed: int, runs: int = 200) -> Verdict:
    """A drop of 1.5 in 2.5 % of the samples, which a quadratic does not learn."""
    variables = Variables({f"x{index}": {"dist": "normal", "mean": 0, "sd": 1} for index in range(6)})
    truth = FormulaModel({"g": "3.5 - (x0 + x1 + x2 + x3) / 2 - where(max(abs(x4), abs(x5)) < 0.2, 1.5, 0)"})
    share = (2 * special.ndtr(0.2) - 1) ** 2
    surrogate = _trained(PolynomialRegressor(2), truth, variables, 300, seed)
    result = Reliability(limit_state="g", verify=runs).run(surrogate, variables, seed=seed, truth=truth)
    return Verdict.of("a jump", (1 - share) * special.ndtr(-3.5) + share * special.ndtr(-2), result)


def jump() -> None:
    for runs in (50, 200, 1000):
        found = Parallel(-1)(delayed(with_a_jump)(FIRST_SEED + seed, runs) for seed in range(40))
        print(
            f"A jump, {runs} runs: {sum(each.held for each in found)} of 40 hold, "
            f"{sum(each.silently_wrong for each in found)} are silently wrong; "
            f"median half-width {np.median([each.half_width for each in found]):.0%}",
            flush=True,
        )


def _published(name: str, problem: dict, seed: int) -> Verdict:
    truth, variables = FormulaModel({"g": problem["limit_state"]}), Variables(problem["variables"])
    surrogate = _trained(GaussianProcessRegressor(), truth, variables, _TRAINING_RUNS, seed)
    analysis = Reliability(limit_state="g", verify=_RUNS_IN_ALL - _TRAINING_RUNS)
    return Verdict.of(name, problem["pf"], analysis.run(surrogate, variables, seed=seed, truth=truth))


def published() -> None:
    problems = json.loads((Path(__file__).parents[1] / "reliability_problems.json").read_bytes())["problems"]
    for name, problem in problems.items():
        found = Parallel(-1)(delayed(_published)(name, problem, FIRST_SEED + seed) for seed in range(_SEEDS))
        sides = [max(each.high - each.value, each.value - each.low) / each.exact for each in found]
        print(
            f"{name:26} wider side {np.median(sides):6.1%} in the median and {max(sides):6.1%} at most; "
            f"{sum(each.held for each in found)} of {_SEEDS} hold",
            flush=True,
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("widths", "jump", "published"):
        {"widths": widths, "jump": jump, "published": published}[part]()
