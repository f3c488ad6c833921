"""The search for failure regions: a likely failing point in each."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from datagen.errors import ModelError

from .limit_state import LimitState

_SCALES = (1.5, 2.2, 3.3, 5.0)
_ROUND_ROWS = 300
_ENOUGH_FAILURES = 12
_ROUNDS = 6
_SEEDS_PER_ROUND = 8
_LEAST_REACH_SD = 3.5
_RAY_STEPS = (1 / 4, 1 / 16, 1 / 64)
_GRADIENT_STEP = 0.05
_STRETCHES = np.array([1.02, 1.1, 1.25, 1.5])
_MERGE_DISTANCE = 0.5


@dataclass
class Regions:
    """`complete` says that fresh failing samples lay behind the centres already found."""

    centres: np.ndarray
    complete: bool
    warnings: list[str] = field(default_factory=list)


def find_regions(limit: LimitState, known_failures: np.ndarray, generator: np.random.Generator) -> Regions:
    """Widen the variables until some samples fail, and trace those back until new ones show nothing new."""
    search = _Search(limit, generator)
    failures = {}
    for scale in _SCALES:
        failures[scale] = search.failures(scale)
        if len(failures[scale]) >= _ENOUGH_FAILURES:
            break
    scale = max(failures, key=lambda key: len(failures[key]))
    pending = np.vstack([known_failures, *failures.values()])
    centres, complete = np.empty((0, limit.dimensions)), False
    for _ in range(_ROUNDS if len(pending) else 0):
        seeds, pending = np.split(_spread_out(pending), [_SEEDS_PER_ROUND])
        centres = merged(np.vstack([centres, search.towards_origin(seeds)]))
        fresh = search.failures(scale)
        new = _not_behind(fresh, centres)
        pending = np.vstack([_not_behind(pending, centres), new])
        complete = len(new) <= 0.1 * len(fresh)
        if len(pending) <= 0.02 * len(fresh):
            break
    return Regions(centres, complete, search.warnings)


def merged(centres: np.ndarray) -> np.ndarray:
    """Of centres that lie close together, the one nearest the origin."""
    kept: list[np.ndarray] = []
    for centre in centres[np.argsort(np.linalg.norm(centres, axis=1))]:
        if not kept or np.linalg.norm(kept - centre, axis=1).min() > _MERGE_DISTANCE:
            kept.append(centre)
    return np.reshape(kept, (len(kept), centres.shape[1]))


def _not_behind(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The points that lie beyond no centre's tangent plane, with a tenth to spare for curvature."""
    return points[(points @ centres.T < 0.9 * np.square(centres).sum(axis=1)).all(axis=1)]


def _spread_out(points: np.ndarray) -> np.ndarray:
    """The points reordered: the likeliest first, then each time the one at the widest angle to those before."""
    lengths = np.linalg.norm(points, axis=1)
    directions = points / lengths[:, None]
    order, nearest_cosine = [int(np.argmin(lengths))], np.full(len(points), -1.0)
    while len(order) < min(_SEEDS_PER_ROUND, len(points)):
        nearest_cosine = np.maximum(nearest_cosine, directions @ directions[order[-1]])
        nearest_cosine[order] = np.inf
        order.append(int(np.argmin(nearest_cosine)))
    return np.vstack([points[order], np.delete(points, order, axis=0)])


class _Search:
    def __init__(self, limit: LimitState, generator: np.random.Generator) -> None:
        self.limit, self.generator = limit, generator
        self.reach_sd = 2.5 * _SCALES[-1]
        self.warnings: list[str] = []

    def failures(self, scale: float) -> np.ndarray:
        """The failing points among a sample of `scale` times the true spread."""
        while True:
            reach_sd = min(2.5 * scale, self.reach_sd)
            tail = special.ndtr(-reach_sd / scale)
            points = scale * special.ndtri(self.generator.uniform(tail, 1 - tail, (_ROUND_ROWS, self.limit.dimensions)))
            try:
                return points[self.limit.probe(points) < 0]
            except ModelError as error:
                # So far out, a variable may take a value that is physically impossible.
                if reach_sd <= _LEAST_REACH_SD:
                    raise
                self.reach_sd = max(0.75 * reach_sd, _LEAST_REACH_SD)
                self.warnings = [
                    f"The search for failure regions stayed within {self.reach_sd:.2g} standard normal units of each "
                    f"variable's median, as the model refuses values further out: {error}"
                ]

    def towards_origin(self, seeds: np.ndarray) -> np.ndarray:
        """Failing points near the design points: a search along each ray, then one step of Hasofer and Lind."""
        count, dimensions = seeds.shape
        failing = np.ones((count, 1))
        for width in _RAY_STEPS:
            tried = failing - width * np.arange(1, 4)
            fails = self._probe_each(tried[..., None] * seeds[:, None]) < 0
            failing = np.where(fails, tried, failing).min(axis=1, keepdims=True)
        edge = failing * seeds
        offsets = _GRADIENT_STEP * np.vstack([np.zeros(dimensions), np.eye(dimensions)])
        margins = self._probe_each(edge[:, None] + offsets)
        slope = (margins[:, 1:] - margins[:, :1]) / _GRADIENT_STEP
        size = np.square(slope).sum(axis=1)
        along = np.divide((slope * edge).sum(axis=1) - margins[:, 0], size, out=np.zeros(count), where=size > 0)
        candidates = np.clip((along[:, None] * slope)[:, None] * _STRETCHES[:, None], -self.reach_sd, self.reach_sd)
        nearer = np.linalg.norm(candidates, axis=2) < np.linalg.norm(edge, axis=1, keepdims=True)
        better = nearer & (self._probe_each(np.where(nearer[..., None], candidates, edge[:, None])) < 0)
        return np.where(better.any(axis=1, keepdims=True), candidates[np.arange(count), better.argmax(axis=1)], edge)

    def _probe_each(self, points: np.ndarray) -> np.ndarray:
        """Margins for points of shape (seeds, probes, dimensions); NaN if the model refuses one, to skip the step."""
        try:
            return self.limit.probe(points.reshape(-1, points.shape[2])).reshape(points.shape[:2])
        except ModelError:
            return np.full(points.shape[:2], np.nan)
