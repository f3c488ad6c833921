"""The probability that a limit state falls below zero."""

from dataclasses import replace
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from datagen.by_hand.batches import MOST_BATCHES
from datagen.doubts.record import Doubt
from datagen.errors import InputError
from datagen.runs.batches import Progress
from datagen.settings import Whole
from datagen.variables.joint import Variables

from ..analysis import FEWEST_RUNS, RunCount
from ..rare_events.form import DesignPoint, find_design_point
from ..rare_events.limit_state import LimitState
from ..rare_events.probabilities import Probabilities
from ..rare_events.sampling import Sampler
from ..rare_events.space import Space
from ..response import Response
from ..results import Answer, Chart, Estimate, Result, Series
from ..verification.probability import Verified
from .active_learning import OUTPUT, Learned, check_learnable, fewest_learning_runs, learn
from .limit_state_analysis import WIDE_FACTOR, LimitStateAnalysis
from .probability_tables import (
    blind_spot_answers,
    collapse_answers,
    method_words,
    probability_entries,
    quantities,
    verified_frame,
    verified_words,
)

_MOST_PROCESS_ROWS = 200_000
_USUAL_LEARNING_RUNS, _MOST_LEARNING_RUNS = 100, 800
_FEWEST_RUNS_OF_A_SHORT_CHECK, _SHORT_CHECK_SHARE, _GOOD_FACTOR = 140, 0.3, 1.25
_LARGEST_BLIND_SPOT = 10  # times Pf: a check that could have missed more is no evidence against another mode
_LEARNING_BATCHES = 2  # of a true model that needs batches; the check has the others
_ONE_SETTING = pd.DataFrame(index=[0])


class Reliability(LimitStateAnalysis):
    """One failure probability. Active learning adds true runs `batch` at a time, and checks itself in `max_runs`."""

    method: Literal["auto", "monte_carlo", "importance", "subset", "form", "active"] = "auto"  # type: ignore[assignment]
    figure_rank: ClassVar[int | None] = None  # its convergence says less than what was modelled
    max_runs: Whole = Field(default=200, ge=6, le=100_000)
    batch: Whole = Field(default=4, ge=1, le=100)
    max_samples: Whole = Field(default=10_000_000, ge=10, le=10**10)

    @model_validator(mode="after")
    def _keys_of_the_method(self) -> Self:
        for key in ("max_runs", "batch"):
            if key in self.model_fields_set and self.method != "active":
                raise InputError(f"only the method active takes {key!r}.", (key,))
        return self

    @property
    def wants_truth(self) -> bool:
        return self.method == "active" or super().wants_truth

    @property
    def runs_only_the_truth(self) -> bool:
        return self.method == "active"

    def true_runs(self) -> RunCount:
        return RunCount(self.max_runs + (self.verify or 0), True) if self.method == "active" else super().true_runs()

    def check_truth(self, truth: Response) -> None:
        if self.method == "active":
            check_learnable(truth, min(self.max_runs, _MOST_LEARNING_RUNS))

    def analyse(self, response: Response, seed: int, progress: Progress) -> Result:
        if self.method == "active":
            return self._active(response, seed, progress)
        limit, (runs,) = self.limit(response), self.runs_of_curves(response, 1)
        if self.method == "form":
            point = find_design_point(limit, seed)
            result = self._verified_result(point.probabilities(), response, seed, runs, Estimate(point.beta))
            _add_design_point(result, point, response.variables)
            return result
        sampler = Sampler(limit, self.cov, seed, progress=progress)
        result = self._verified_result(sampler.estimate(self.method), response, seed, runs)
        samples, pf, low, high = np.transpose(sampler.trace)
        result.tables["convergence"] = pd.DataFrame(
            {"samples": samples.astype(int), "pf": pf, "low": low, "high": high}
        )
        series = [Series(samples, pf, "Pf, 95 % band", "marked", low, high)]
        if result.values.get("verified"):
            final = result.values["pf"]
            value, low, high = (np.full(2, each) for each in (final.value, final.low, final.high))
            series = [
                replace(series[0], label="first estimate, uncorrected, 95 % band"),
                Series([samples[0], response.runs], value, "verified, from all runs", "dashed", low, high),
            ]
        result.charts.append(Chart("Convergence", "model runs", "failure probability", series, log_x=True))
        return result

    def _active(self, response: Response, seed: int, progress: Progress) -> Result:
        """A process is learned, and then verified as any surrogate is: by `verify`, or else by a part of `max_runs`."""
        truth = response.truth or response
        share = max(min(self.max_runs // 2, _USUAL_LEARNING_RUNS), self.max_runs // 5, fewest_learning_runs(truth))
        can_check = self.max_runs - share >= FEWEST_RUNS
        learning = min(self.max_runs if self.verify or not can_check else share, _MOST_LEARNING_RUNS)
        calls = (_LEARNING_BATCHES if self.verify or can_check else MOST_BATCHES) if truth.needs_batches else None
        learned = learn(truth, learning, self.batch, 2 * self.cov, seed, progress, calls)
        stand_in = Response(learned, response.variables, {OUTPUT: OUTPUT}, truth=truth, rule=truth.rule)
        space = Space(response.variables, truth.reads)
        limit = LimitState(stand_in, min(self.max_samples, _MOST_PROCESS_ROWS), space=space)
        found = Sampler(limit, self.cov, seed).estimate("auto")
        # The process's own doubt, as it stood among the candidates, joins the sampling error.
        last, found.methods = learned.rounds.iloc[-1], ["active"]
        found.low = np.maximum(found.pf - np.hypot(found.pf - found.low, last["pf"] - last["low"]), 0)
        found.high = np.minimum(found.pf + np.hypot(found.high - found.pf, last["high"] - last["pf"]), 1)
        verified = self._checked(learned, stand_in, found, seed) if self.verify or can_check else None
        result = self._result(found, verified, stand_in)
        result.method += f" The model runs are of a Gaussian process, learned from {len(learned.runs)} true runs."
        converged = verified is not None and _within(verified, WIDE_FACTOR)
        result.values |= {"true_model_runs": truth.runs, "converged": converged}
        if not converged:
            unchecked = "" if verified else ", and too few were left to look for other failure modes"
            result.warnings.append(
                Doubt("not_settled", f"Pf had not settled after {truth.runs} true runs{unchecked}. Raise `max_runs`.")
            )
        rounds = learned.rounds
        band = Series(
            rounds["true_runs"], rounds["pf"], "Pf, the process's 95 % band", "marked", rounds["low"], rounds["high"]
        )
        result.charts.append(
            Chart("Active learning", "true runs", "failure probability", [band], log_y=bool(last["pf"]))
        )
        if any(each.kind == "poor_surrogate" for each in result.doubts) or not converged:
            learned = replace(learned, is_doubtful=True)
        result.tables, result.learned = {"rounds": rounds, "runs": learned.shown_runs}, learned
        return result

    def _checked(self, learned: Learned, stand_in: Response, found: Probabilities, seed: int) -> Verified:
        """A process that has settled gets a short check first, and the rest of `max_runs` only if that is in doubt."""
        truth = stand_in.truth or stand_in
        # Weights change what a point's coordinates mean.
        space = Space(truth.variables, truth.reads)
        known = None if space.is_weighted else learned.known_runs()
        left = self.verify or self.max_runs - truth.runs
        if truth.needs_batches:
            batches = MOST_BATCHES - len(learned.rounds)
            return self.verified(stand_in, _ONE_SETTING, found, left, seed, known=known, batches=batches)
        short = max(_FEWEST_RUNS_OF_A_SHORT_CHECK, int(_SHORT_CHECK_SHARE * self.max_runs))
        runs = min(short, left) if learned.settled and space.active.any() and not self.verify else left
        verified = self.verified(stand_in, _ONE_SETTING, found, runs, seed, known=known)
        if left - runs < runs or _within(verified, _GOOD_FACTOR):
            return verified
        return self.verified(stand_in, _ONE_SETTING, found, self.max_runs - truth.runs, seed + 1, known=verified.runs)

    def _verified_result(
        self, found: Probabilities, response: Response, seed: int, runs: int, beta: Estimate | None = None
    ) -> Result:
        verified = self.verified(response, _ONE_SETTING, found, runs, seed) if runs else None
        return self._result(found, verified, response, beta)

    def _result(
        self, found: Probabilities, verified: Verified | None, response: Response, beta: Estimate | None = None
    ) -> Result:
        table = verified_frame(found, verified) if verified else found.frame()
        values = probability_entries(dict(zip(table, table.to_numpy()[0], strict=True)))
        if beta is not None and not verified:
            values["beta"] = beta  # FORM's own, which is finite even where Pf rounds to 0 or 1
        answers = [Answer(f"Pf, {self.limit_state} < 0", values["pf"]), Answer("reliability index β", values["beta"])]
        return Result(
            values,
            answers + collapse_answers(table) + blind_spot_answers(table),
            f"Probability that {self.limit_state} < 0, by {method_words(table)} with {response.runs:,} model runs."
            + verified_words(table),
            warnings=[*self.doubts(table, []), *(verified.found if verified else found).warnings],
            all_verified=verified is not None,
            quantities=quantities(table, []),
        )


def _within(verified: Verified, factor: float) -> bool:
    (pf,), (low,), (high,) = verified.found.pf, verified.found.low, verified.found.high
    has_looked = verified.blind_spots.shared_region_pf < _LARGEST_BLIND_SPOT * pf
    return bool(high < factor * pf < factor**2 * low and has_looked) and not verified.may_be_low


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
