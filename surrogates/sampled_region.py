"""Where the training rows lie within their box, which matters when they do not fill it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from .families.base import standardization

_KEPT_ROWS = 2000
_JUDGED_ROWS = 50_000
NEAR_RUNS = 3
_RIDGE = 1e-4  # so that a column that repeats another still has a width


@dataclass(frozen=True, eq=False)
class Support:
    """A row is near the data if `(row − centre) @ transform` lies within 1 of one of `points`."""

    centre: np.ndarray
    transform: np.ndarray
    points: np.ndarray

    @classmethod
    def around(cls, inputs: np.ndarray, runs: np.ndarray | None = None) -> Self:
        """Distances are Mahalanobis's, in units of twice the gap that 95 % of rows have to their nearest other.

        For curves, `runs` numbers each row's run, and the gaps are those between one row of each.
        """
        distinct = np.unique(inputs, axis=0)
        centre, scale = standardization(distinct)
        scaled = (distinct - centre) / scale
        spreads, axes = np.linalg.eigh(scaled.T @ scaled / len(scaled))
        transform = axes / np.sqrt(spreads + _RIDGE) / scale[:, None]
        rows = ((distinct - centre) @ transform)[np.random.default_rng(0).permutation(len(distinct))[:_JUDGED_ROWS]]
        tree = KDTree(rows[:_KEPT_ROWS])
        spaced = tree
        if runs is not None:
            order = np.random.default_rng(0).permutation(len(runs))
            one_each = np.sort(np.unique(runs[order], return_index=True)[1])[:_KEPT_ROWS]
            spaced = KDTree((inputs[order[one_each]] - centre) @ transform)
        # Never less than the gaps of an even spread, or a fine sweep of one input would shrink the reach in all.
        even = 2 * len(spaced.data) ** (-1 / inputs.shape[1])
        reach = max(2 * np.quantile(spaced.query(spaced.data, [2])[0], 0.95), even)
        lonely = rows[tree.query(rows)[0] > reach]
        return cls(centre, transform / reach, np.vstack([tree.data, lonely]) / reach)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)

    def far(self, inputs: np.ndarray) -> np.ndarray:
        rows = (inputs - self.centre) @ self.transform
        far = self._tree.query(rows, eps=10, workers=-1)[0] > 1  # any near point will do, and one is quick to find
        far[far] = self._tree.query(rows[far], distance_upper_bound=1 + 1e-9, workers=-1)[0] > 1
        return far


class RunSpans(NamedTuple):
    """For curves that start or end at different places: each run's other inputs, in units of `scale`, and its span."""

    scale: list[float]
    points: list[list[float]]
    first: list[float]
    last: list[float]

    @classmethod
    def of(cls, others: np.ndarray, along: np.ndarray) -> Self | None:
        """None if all runs span about the same."""
        points, run = np.unique(others, axis=0, return_inverse=True)
        first, last = np.full(len(points), np.inf), np.full(len(points), -np.inf)
        np.minimum.at(first, run, along)
        np.maximum.at(last, run, along)
        step = np.sum(last - first) / max(len(along) - len(points), 1)  # as far as a run may be taken on
        if max(np.ptp(first), np.ptp(last)) <= step:
            return None
        scale, kept = standardization(points)[1], np.random.default_rng(0).permutation(len(points))[:_KEPT_ROWS]
        return cls(
            scale.tolist(), (points[kept] / scale).tolist(), (first[kept] - step).tolist(), (last[kept] + step).tolist()
        )

    def beyond(self, others: np.ndarray, along: np.ndarray) -> np.ndarray:
        """Whether none of the nearest runs spans each row."""
        ranks = list(range(1, min(NEAR_RUNS, len(self.points)) + 1))
        near = KDTree(self.points).query(others / self.scale, ranks)[1]
        return ~((np.array(self.first)[near] <= along[:, None]) & (along[:, None] <= np.array(self.last)[near])).any(
            axis=1
        )


class Sphere(NamedTuple):
    """For rows drawn from distributions: the `radius` that they reach in independent standard normal space.

    `tables` has each input's values at the standard normal `knots`, and `whitening` undoes their correlation.
    """

    knots: list[float]
    tables: dict[str, list[float]]
    whitening: list[list[float]]
    radius: float = 0.0

    def radii(self, columns: Mapping[str, Any]) -> np.ndarray:
        normal = np.array([np.interp(columns[name], table, self.knots) for name, table in self.tables.items()])
        return np.linalg.norm(np.array(self.whitening) @ normal, axis=0)

    def far(self, columns: Mapping[str, Any]) -> np.ndarray:
        return self.radii(columns) > self.radius
