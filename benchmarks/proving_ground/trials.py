"""Each method on one problem, and the verdict on its answer."""

from typing import NamedTuple

import numpy as np

from analyses import Reliability, Result

from .posteriors import Observed
from .problems import Problem

TRUE_RUNS = 1000
ACTIVE_VARIABLES = 10  # the most that active learning is meant for
LIMIT_STATES_OF_A_POSTERIOR = 6


class Verdict(NamedTuple):
    problem: str
    exact: float
    value: float
    low: float
    high: float
    warnings: list[str]
    runs: int
    calls_surrogate_poor: bool = False

    @classmethod
    def of(cls, problem: str, exact: float, result: Result) -> "Verdict":
        found = result.to_json()
        # Only a serious warning excuses a wrong answer. That of a poor surrogate is none, and is counted apart.
        warnings = [each.raised[0].text for each in result.ranked_warnings if each.level == "serious"]
        warnings += ["converged: false"] * (found.get("converged") is False)
        runs = found.get("true_model_runs", found["model_runs"])
        return cls(
            problem,
            exact,
            *result.values["pf"].to_array(),
            warnings,
            runs,
            any(each.kind == "poor_surrogate" for each in result.doubts),
        )

    @property
    def held(self) -> bool:
        return bool(self.low <= self.exact <= self.high)

    @property
    def silently_wrong(self) -> bool:
        """Outside its interval, off by more than a factor of 2, and without a warning."""
        return not (self.held or self.warnings or 0.5 <= self.value / self.exact <= 2)

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2 / self.exact

    def __str__(self) -> str:
        ratios = np.array([self.value, self.low, self.high]) / self.exact
        answer = "{:.3g} ({:.3g} to {:.3g}) times the truth".format(*ratios)
        return f"{self.problem}: {answer}, {self.runs:,} runs. {' '.join(text[:60] for text in self.warnings)}"


def auto(seed: int) -> list[Verdict]:
    problem = Problem(seed)
    result = Reliability(limit_state="g").run(problem.truth, problem.variables, seed=seed)
    return [Verdict.of(str(problem), problem.pf, result)]


def verify(seed: int) -> list[Verdict]:
    problem = Problem(seed)
    return [verified(problem, problem.error)]


def verified(problem: Problem, error: str) -> Verdict:
    analysis = Reliability(limit_state="g", verify=TRUE_RUNS)
    result = analysis.run(problem.surrogate(error), problem.variables, seed=problem.seed, truth=problem.truth)
    return Verdict.of(f"{problem}, error {error}", problem.pf, result)


def active(seed: int, **keys: int) -> list[Verdict]:
    problem = Problem(seed, most_variables=ACTIVE_VARIABLES)
    result = Reliability(limit_state="g", method="active", **keys).run(problem.truth, problem.variables, seed=seed)
    return [Verdict.of(str(problem), problem.pf, result)]


def active_1000(seed: int) -> list[Verdict]:
    """With at most as many true runs in all as `verify` has."""
    return active(seed, max_runs=TRUE_RUNS)


def posterior(seed: int) -> list[Verdict]:
    observed, verdicts = Observed(seed), []
    calibrated = observed.calibration.run(observed.model, observed.variables, seed=seed, used_elsewhere=["c"])
    for number in range(LIMIT_STATES_OF_A_POSTERIOR):
        model, pf = observed.limit_state(number)
        result = Reliability(limit_state="g").run(model, observed.variables.updated(calibrated.posterior), seed=number)
        label = f"seed {seed}.{number}, Pf {pf:.2g}, {observed.kind}, updating {' and '.join(observed.update)}"
        verdicts.append(Verdict.of(label, pf, result))
    return verdicts


METHODS = {method.__name__: method for method in (auto, verify, active, active_1000, posterior)}
