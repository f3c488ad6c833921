"""The probability that a limit state falls below zero."""

import math
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from datagen.designs import BATCH_ROWS
from datagen.execution import Progress
from datagen.settings import Number, Whole

from .analysis import Analysis, FormulaText, Response
from .intervals import proportion_bounds, reliability_index
from .results import Answer, Chart, Estimate, Result, Series

_FIRST_BATCH_ROWS = 1000


class Reliability(Analysis):
    """Samples until the coefficient of variation of Pf is at most `cov`, or `max_samples` are spent."""

    limit_state: FormulaText
    cov: Number = Field(default=0.05, gt=0, lt=1)
    method: Literal["auto", "monte_carlo"] = "auto"
    max_samples: Whole = Field(default=10_000_000, ge=10, le=10**10)

    def formulas(self) -> dict[str, str]:
        return {"limit_state": self.limit_state}

    def analyse(self, response: Response, seed: int, progress: Progress) -> Result:
        generator = np.random.default_rng(seed)
        samples = failures = failures_outside = 0
        needed, cov, trace = _FIRST_BATCH_ROWS, math.inf, []
        while samples < self.max_samples and cov > self.cov:
            rows = min(max(min(needed - samples, samples), _FIRST_BATCH_ROWS), BATCH_ROWS, self.max_samples - samples)
            normal = generator.standard_normal((rows, len(response.variables.random)))
            evaluation = response(response.variables.from_normal(normal))
            failed = evaluation.outputs["limit_state"] < 0
            samples, failures = samples + rows, failures + int(failed.sum())
            failures_outside += int((failed & ~evaluation.in_domain).sum())
            cov = math.sqrt((1 - failures / samples) / failures) if failures else math.inf
            needed = int(min(samples * (cov / self.cov) ** 2, self.max_samples))
            trace.append((samples, failures))
            progress(samples, max(needed, samples))

        counts, hits = np.array(trace).T
        low, high = proportion_bounds(hits, counts)
        pf = Estimate(failures / samples, low[-1], high[-1])
        warnings = []
        if failures == 0:
            warnings.append(f"No failure was seen in {samples:,} samples: Pf is below {pf.high:.2g}, but is not 0.")
        elif failures == samples:
            warnings.append(f"All {samples:,} samples failed. Failure means that limit_state is below 0.")
        elif cov > self.cov:
            warnings.append(f"The cov of Pf is {cov:.2g} and misses the target {self.cov:g}. Raise `max_samples`.")
        if failures_outside:
            warnings.append(f"{failures_outside:,} of the {failures:,} failures lie outside a training domain.")
        beta = reliability_index(pf)
        band = Series(counts, hits / counts, "Pf, 95 % band", "marked", low, high)
        return Result(
            {"method": "monte_carlo", "pf": pf, "beta": beta, "cov": cov if failures else None},
            [Answer(f"Pf, {self.limit_state} < 0", pf), Answer("reliability index β", beta)],
            f"Probability that {self.limit_state} < 0, by Monte Carlo: {failures:,} failures in {samples:,} samples.",
            {"convergence": pd.DataFrame({"samples": counts, "pf": hits / counts, "low": low, "high": high})},
            [Chart("Convergence", "samples", "failure probability", [band], log_x=True)],
            warnings,
        )
