"""Active learning of a limit state with a Gaussian process, after the AK-MCS of Echard, Gayton and Lemaire (2011)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from datagen.errors import InputError
from datagen.models.protocol import Columns, Evaluation, Flag, Model
from datagen.runs.batches import Progress
from datagen.variables.designs import unit_design

from ..rare_events.space import Space
from ..response import Response
from ..verification.true_runs import NOT_SAMPLED, Runs

OUTPUT = "limit_state"
_CANDIDATES = 2**14
_SCALES = np.array([1.0, 1.5, 2.0, 2.5])  # of the candidates, so that rare failures are among them
_REACH_SD = 7.0
_SETTLED_ROUNDS = 3


@dataclass(frozen=True)
class Learned(Model):
    """The process as a model of the random variables, with the true `runs` and a row for each of its `rounds`."""

    estimator: Any
    runs: pd.DataFrame
    rounds: pd.DataFrame
    ranges: dict[str, tuple[float, float]]
    settled: bool
    points: np.ndarray  # of the runs, in standard normal space
    is_doubtful: bool = False  # if further true runs did not bear it out
    name = "the learned limit state"
    outputs = (OUTPUT,)

    def __post_init__(self) -> None:
        object.__setattr__(self, "inputs", tuple(self.ranges))

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        inputs = np.column_stack([columns[name] for name in self.inputs])
        low, high = np.transpose(list(self.ranges.values()))
        beyond = Flag("outside the range that active learning looked at", out_of_domain=True)
        return Evaluation(
            {OUTPUT: self.estimator.predict(inputs)}, {beyond: ((inputs < low) | (inputs > high)).any(axis=1)}
        )

    def known_runs(self) -> Runs:
        """For a check to learn from. The process passes through them, so each has its leave-one-out margin."""
        true, count = self.runs[OUTPUT].to_numpy(), len(self.runs)
        left_out = true + self.estimator.left_out_errors()
        return Runs(self.points, np.zeros(count, int), left_out, true, np.full(count, NOT_SAMPLED))

    def describe(self) -> Any:
        return {"learned": self.runs.to_numpy().tolist()}


def fewest_learning_runs(truth: Response) -> int:
    return 2 * len(truth.random_reads) + 4


def check_learnable(truth: Response, max_runs: int) -> None:
    for name in (names := truth.random_reads):
        if truth.variables.random[name].holds_names:
            raise InputError(f"active learning needs numbers, and {name} holds names. Use auto.", ("method",))
    if not names:
        raise InputError("the limit state depends on no random variable, so there is nothing to learn.", ("method",))
    if OUTPUT in names:
        raise InputError(f"the name {OUTPUT} is kept for what active learning learns. Rename that variable.")
    if max_runs < fewest_learning_runs(truth):
        raise InputError(f"{len(names)} variables need at least {fewest_learning_runs(truth)} runs.", ("max_runs",))


def learn(truth: Response, max_runs: int, batch: int, tolerance: float, seed: int, progress: Progress) -> Learned:
    """Add true runs where most probability is in doubt, until that is within `tolerance` of Pf."""
    from surrogates.families.gaussian_process import GaussianProcessRegressor  # slow to import

    names, space = truth.random_reads, Space(truth.variables, truth.reads, weighted=False)
    read = space.active.copy()
    read[space.discrete] = np.isin(list(truth.variables.random), names)[space.discrete]
    check_learnable(truth, max_runs)
    normal, weights = _candidates(read, seed)
    columns = space.columns(normal)
    candidates = np.column_stack([columns[name] for name in names])
    first = min(max(20, 3 * len(names)), max(max_runs // 2, len(names) + 2))
    reach = min(4.0, 6.5 / np.sqrt(len(names)))  # a box whose typical point lies about 3.7 from the origin
    points = reach * (2 * unit_design("lhs", first, space.dimensions, seed) - 1)
    runs, rounds, calm = _run(truth, space.columns(points), names), [], 0
    while True:
        progress(len(runs), max_runs)
        estimator = GaussianProcessRegressor(max_noise=1e-6).fit(runs[names].to_numpy(), runs[OUTPUT].to_numpy())
        mean, (variance, covariance) = estimator.predict(candidates), estimator.uncertainty(candidates)
        pf, low, high = (weights @ (mean + z * np.sqrt(variance) < 0) for z in (0, 1.96, -1.96))
        rounds.append({"true_runs": len(runs), "pf": pf, "low": low, "high": high})
        calm = calm + 1 if pf > 0 and high - low <= tolerance * pf else 0
        if calm == _SETTLED_ROUNDS or len(runs) >= max_runs:
            break
        rows = _next_batch(mean, variance, covariance, normal[:, read], min(batch, max_runs - len(runs)))
        added = _run(truth, {name: values[rows] for name, values in columns.items()}, names)
        runs, points = pd.concat([runs, added], ignore_index=True), np.vstack([points, normal[rows]])
    progress(len(runs), len(runs))
    ranges = {name: (float(columns[name].min()), float(columns[name].max())) for name in names}
    return Learned(estimator, runs, pd.DataFrame(rounds), ranges, calm > 0, points)


def _run(truth: Response, columns: Columns, names: list[str]) -> pd.DataFrame:
    return pd.DataFrame({name: columns[name] for name in names} | truth(columns).outputs)


def _candidates(read: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Standard normal points that are widened in the variables read, and weights that add up to about 1."""
    scales = np.where(read, np.repeat(_SCALES, _CANDIDATES // len(_SCALES))[:, None], 1)
    normal = scales * special.ndtri(unit_design("sobol", _CANDIDATES, len(read), seed))
    squares = np.square(normal[:, read]).sum(axis=1, keepdims=True)
    ratios = np.exp(squares / 2 * (1 - _SCALES**-2.0) - read.sum() * np.log(_SCALES))
    within = np.abs(normal).max(axis=1) < _REACH_SD
    return normal[within], 1 / ratios.mean(axis=1)[within] / _CANDIDATES


def _next_batch(
    mean: np.ndarray, variance: np.ndarray, covariance: Callable[[int], np.ndarray], normal: np.ndarray, size: int
) -> list[int]:
    """Likely points of doubtful sign. Each lowers the variance around it before the next is chosen."""
    rows: list[int] = []
    explained: list[np.ndarray] = []
    for _ in range(size):
        sd = np.sqrt(variance)
        score = special.log_ndtr(-np.abs(mean) / (2 * sd)) + np.log(sd) - np.square(normal).sum(axis=1) / 4
        score[rows] = -np.inf
        rows.append(int(np.argmax(score)))
        explained.append((covariance(rows[-1]) - sum(each * each[rows[-1]] for each in explained)) / sd[rows[-1]])
        variance = np.maximum(variance - explained[-1] ** 2, 1e-6 * variance)
    return rows
