"""Active learning of a limit state with a Gaussian process, after the AK-MCS of Echard, Gayton and Lemaire (2011)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from datagen.errors import InputError
from datagen.models.protocol import BoundaryUse, Columns, Evaluation, Flag, Model
from datagen.runs.batches import Progress
from datagen.variables.designs import unit_design

from ..collapses import COLLAPSED
from ..rare_events.space import Space
from ..response import Response
from ..verification.true_runs import NOT_SAMPLED, Runs

OUTPUT = "limit_state"
_CANDIDATES = 2**14
_SCALES = np.array([1.0, 1.5, 2.0, 2.5])  # of the candidates, so that rare failures are among them
_REACH_SD = 7.0
_SETTLED_ROUNDS = 3
_FEWEST_STANDING = 4
_WIDER_FOR_COLLAPSE = 1.3


@dataclass(frozen=True)
class Learned(Model):
    """The process as a model of the random variables, with the true `runs` and a row for each of its `rounds`.

    It is fitted to the runs that stood. If some collapsed, a `boundary` says where.
    """

    estimator: Any
    runs: pd.DataFrame
    rounds: pd.DataFrame
    ranges: dict[str, tuple[float, float]]
    settled: bool
    points: np.ndarray  # of the runs, in standard normal space
    is_doubtful: bool = False  # if further true runs did not bear it out
    boundary: Any = None
    name = "the learned limit state"
    outputs = (OUTPUT,)

    def __post_init__(self) -> None:
        object.__setattr__(self, "inputs", tuple(self.ranges))
        object.__setattr__(self, "can_collapse", self.boundary is not None)

    def with_boundaries(self, use: BoundaryUse) -> Model:
        return replace(self, boundary=None) if use == "none" else self

    @property
    def standing_runs(self) -> pd.DataFrame:
        return self.runs[self.runs[OUTPUT] != COLLAPSED]

    @property
    def shown_runs(self) -> pd.DataFrame:
        fell = self.runs[OUTPUT] == COLLAPSED
        return self.runs.assign(**{OUTPUT: self.runs[OUTPUT].mask(fell)}, collapsed=fell) if fell.any() else self.runs

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        inputs = np.column_stack([columns[name] for name in self.inputs])
        low, high = np.transpose(list(self.ranges.values()))
        beyond = Flag("outside the range that active learning looked at", out_of_domain=True)
        found = Evaluation(
            {OUTPUT: self.estimator.predict(inputs)}, {beyond: ((inputs < low) | (inputs > high)).any(axis=1)}
        )
        if self.boundary is not None:
            found.reserve = self.boundary.reserve(inputs)
            found.collapsed = found.reserve < 0
        return found

    def known_runs(self) -> Runs:
        """For a check to learn from. The process passes through them, so each has its leave-one-out margin."""
        true, count = self.runs[OUTPUT].to_numpy(), len(self.runs)
        left_out = true.copy()
        left_out[true != COLLAPSED] += self.estimator.left_out_errors()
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


def learn(
    truth: Response,
    max_runs: int,
    batch: int,
    tolerance: float,
    seed: int,
    progress: Progress,
    calls: int | None = None,
) -> Learned:
    """Add true runs where most probability is in doubt, until that is within `tolerance` of Pf.

    With `calls`, all runs are made in so many, whatever the `batch`.
    """
    from surrogates.families.gaussian_process import GaussianProcessRegressor  # slow to import

    names, space = truth.random_reads, Space(truth.variables, truth.reads, weighted=False)
    read = space.active.copy()
    read[space.discrete] = np.isin(list(truth.variables.random), names)[space.discrete]
    check_learnable(truth, max_runs)
    normal, weights = _candidates(read, seed)
    columns = space.columns(normal)
    candidates = np.column_stack([columns[name] for name in names])
    first = min(max(20, 3 * len(names)), max(max_runs // 2, len(names) + 2))
    if calls is not None:
        first = max(first, max_runs // (calls + 1))
        batch = -(-(max_runs - first) // (calls - 1))
    reach = min(4.0, 6.5 / np.sqrt(len(names)))  # a box whose typical point lies about 3.7 from the origin
    if truth.model is not None and truth.model.can_collapse:  # no margin leads to a collapse, so a run has to meet one
        first, reach = max(first, max_runs // 3), _WIDER_FOR_COLLAPSE * reach
    points = reach * (2 * unit_design("lhs", first, space.dimensions, seed) - 1)
    runs, rounds, calm = _run(truth, space.columns(points), names), [], 0
    generator = np.random.default_rng([seed, 4])
    while True:
        progress(len(runs), max_runs)
        inputs, fell = runs[names].to_numpy(), runs[OUTPUT].to_numpy() == COLLAPSED
        boundary, sigmas = _collapses(inputs, fell, candidates)
        estimator = GaussianProcessRegressor(max_noise=1e-6).fit(inputs[~fell], runs[OUTPUT].to_numpy()[~fell])
        mean, (variance, covariance) = estimator.predict(candidates), estimator.uncertainty(candidates)
        pf, low, high = (weights @ ((mean + z * np.sqrt(variance) < 0) | (sigmas > z)) for z in (0, 1.96, -1.96))
        rounds.append({"true_runs": len(runs), "pf": pf, "low": low, "high": high})
        calm = calm + 1 if pf > 0 and high - low <= tolerance * pf else 0
        if calm == _SETTLED_ROUNDS or len(runs) >= max_runs:
            break
        size, rows = min(batch, max_runs - len(runs)), []
        if boundary is not None:
            rows = _near_collapse(sigmas, mean / np.sqrt(variance), weights, size, generator)
        rows = _next_batch(mean, variance, covariance, normal[:, read], size, rows, sigmas)
        added = _run(truth, {name: values[rows] for name, values in columns.items()}, names)
        runs, points = pd.concat([runs, added], ignore_index=True), np.vstack([points, normal[rows]])
    progress(len(runs), len(runs))
    ranges = {name: (float(columns[name].min()), float(columns[name].max())) for name in names}
    return Learned(estimator, runs, pd.DataFrame(rounds), ranges, calm > 0, points, boundary=boundary)


def _collapses(inputs: np.ndarray, fell: np.ndarray, candidates: np.ndarray) -> tuple[Any, np.ndarray]:
    """The boundary, if a run has collapsed, and how surely each candidate lies beyond it."""
    from surrogates.collapse import OutputBoundary  # slow to import

    if not fell.any():
        return None, np.full(len(candidates), -np.inf)
    if np.count_nonzero(~fell) < _FEWEST_STANDING:
        raise InputError(
            f"the structure collapsed in {fell.sum()} of {len(fell)} runs, so there is no margin to learn. So likely "
            "a failure takes few runs of monte_carlo.",
            ("method",),
        )
    boundary, left_out = OutputBoundary.fitted(inputs, fell)
    return boundary.tested(left_out > 0, fell), boundary.sigmas(candidates)


def _near_collapse(
    sigmas: np.ndarray, standing_sigmas: np.ndarray, weights: np.ndarray, size: int, generator: np.random.Generator
) -> list[int]:
    """The boundary's share of a batch, which is its share of the probability in doubt.

    An outcome of yes or no says little about its neighbours, so the rows are drawn by chance and not one by one.
    """
    of_boundary = special.ndtr(-np.abs(sigmas)) * special.ndtr(standing_sigmas)
    of_margin = special.ndtr(-np.abs(standing_sigmas)) * special.ndtr(-sigmas)
    count = generator.binomial(size, weights @ of_boundary / max(weights @ (of_boundary + of_margin), 1e-300))
    # Far from the boundary, rows are so much likelier that a remote doubt would draw all runs.
    keys = np.log(np.maximum(of_boundary**2 * np.sqrt(weights), 1e-300)) + generator.gumbel(size=len(weights))
    return np.argsort(-keys)[:count].tolist()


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
    mean: np.ndarray,
    variance: np.ndarray,
    covariance: Callable[[int], np.ndarray],
    normal: np.ndarray,
    size: int,
    chosen: list[int],
    collapse_sigmas: np.ndarray,
) -> list[int]:
    """Those `chosen`, and likely points of doubtful sign that stand.

    Each lowers the variance around it before the next is chosen.
    """
    rows, stands = list(chosen), special.log_ndtr(-collapse_sigmas)
    explained: list[np.ndarray] = []
    for _ in range(size - len(chosen)):
        sd = np.sqrt(variance)
        score = special.log_ndtr(-np.abs(mean) / (2 * sd)) + np.log(sd) - np.square(normal).sum(axis=1) / 4 + stands
        score[rows] = -np.inf
        rows.append(int(np.argmax(score)))
        explained.append((covariance(rows[-1]) - sum(each * each[rows[-1]] for each in explained)) / sd[rows[-1]])
        variance = np.maximum(variance - explained[-1] ** 2, 1e-6 * variance)
    return rows
