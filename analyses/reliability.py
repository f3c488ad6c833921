"""The probability that a limit state falls below zero."""

import numpy as np
import pandas as pd
from pydantic import Field

from datagen.execution import Progress
from datagen.joint import Variables
from datagen.settings import Whole

from .analysis import Response
from .failure.form import DesignPoint, find_design_point
from .failure.limit_state import LimitState
from .failure.probabilities import Probabilities
from .failure.sampling import Sampler
from .limit_state_analysis import LimitStateAnalysis, method_words, probability_entries
from .results import Answer, Chart, Estimate, Result, Series


class Reliability(LimitStateAnalysis):
    """One failure probability."""

    max_samples: Whole = Field(default=10_000_000, ge=10, le=10**10)

    def analyse(self, response: Response, seed: int, progress: Progress) -> Result:
        limit = LimitState(response, self.max_samples)
        if self.method == "form":
            point = find_design_point(limit, seed)
            result = self._result(point.probabilities(), response, Estimate(point.beta))
            _add_design_point(result, point, response.variables)
            return result
        sampler = Sampler(limit, self.cov, seed, progress=progress)
        result = self._result(sampler.estimate(self.method), response)
        trace = result.tables["convergence"] = pd.DataFrame(sampler.trace, columns=["samples", "pf", "low", "high"])
        band = Series(trace["samples"], trace["pf"], "Pf, 95 % band", "marked", trace["low"], trace["high"])
        result.charts.append(Chart("Convergence", "model runs", "failure probability", [band], log_x=True))
        return result

    def _result(self, found: Probabilities, response: Response, beta: Estimate | None = None) -> Result:
        table = found.frame()
        values = probability_entries(table.iloc[0]) | ({"beta": beta} if beta else {})
        return Result(
            values,
            [Answer(f"Pf, {self.limit_state} < 0", values["pf"]), Answer("reliability index β", values["beta"])],
            f"Probability that {self.limit_state} < 0, by {method_words(table)} with {response.runs:,} model runs.",
            warnings=[*self.doubts(table, []), *found.warnings],
        )


def _add_design_point(result: Result, point: DesignPoint, variables: Variables) -> None:
    result.values |= {"converged": point.normal is not None, "design_point": None, "importance_factors": None}
    if point.normal is None or point.direction is None:
        return
    at_point = variables.from_normal(point.normal[None])
    values = {name: float(at_point[name][0]) for name in variables.random}
    # By the correlated normal variables, so that the factors do not depend on the variables' order.
    slopes = point.direction if variables.posterior else np.linalg.solve(variables.cholesky.T, point.direction)
    factors = dict(zip(variables.random, slopes**2 / (slopes @ slopes), strict=True))
    result.values |= {"design_point": values, "importance_factors": factors}
    table = pd.DataFrame({"variable": list(values), "design_point": values.values(), "importance": factors.values()})
    result.tables["design-point"] = result.listed["Design point and importance factors"] = table
