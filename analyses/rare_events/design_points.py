"""From a failing point to the likeliest point of its failure region.

The step of Hasofer and Lind goes to the nearest point of a tangent plane. Where that point is safe, as at the corner
of a parallel system, its own tangent plane joins the first (Kelley's cutting planes). Across a jump, the plane comes
from signs alone. A search is a generator that yields points and is sent their margins, so that many share each call.
"""

import itertools
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import optimize

from datagen.errors import ModelError

from ..collapses import COLLAPSED
from .limit_state import BudgetSpent
from .regions import Regions
from .space import Space

Probe = Callable[[np.ndarray], np.ndarray]
ProbeAt = Callable[[np.ndarray, np.ndarray], np.ndarray]  # margins from points and the setting of each
Found = TypeVar("Found")
Steps = Generator[np.ndarray, np.ndarray, Found]

_DESCENTS, _CUTS = 6, 8
_SECTIONS = np.array([0.25, 0.5, 0.75])
_SECTION_ROUNDS = 3
_JUMP_RATIO = 0.6  # the share of a change in the margin that is left in a bracket a quarter as long
_GRADIENT_STEP = 0.01
_PLANE_SLACK = 0.1
_STRETCHES = np.array([0.98, 1.02, 1.1])
_SIDE_STEP, _SIDE_REACH, _BISECTIONS = 0.1, 1.5, 11
_REACH_SD = 12.0


class Plane(NamedTuple):
    """The half-space normal · u ≥ distance."""

    normal: np.ndarray
    distance: float


class Crossing(NamedTuple):
    """A failing point next to the limit state, and the unit vector along which that was crossed."""

    point: np.ndarray
    margin: float
    direction: np.ndarray
    is_jump: bool


def fewest_runs(space: Space) -> int:
    """What the search from one point takes on a plane."""
    return int(space.active.sum()) + len(space.discrete) + _SECTION_ROUNDS * len(_SECTIONS) + len(_STRETCHES) + 2


def design_points(probe: Probe, space: Space, seeds: np.ndarray) -> tuple[Regions, np.ndarray]:
    """A region for each failing seed, and the mask of those whose search ended before the budget did."""
    return design_points_at(lambda points, _: probe(points), space, seeds, np.zeros(len(seeds), int))


def design_points_at(
    probe: ProbeAt, space: Space, seeds: np.ndarray, settings: np.ndarray
) -> tuple[Regions, np.ndarray]:
    """The same, with each seed at a setting of its own."""
    searches = [_Search(space, seed) for seed in seeds]
    steps = [search.steps() for search in searches]
    asked = {number: next(each) for number, each in enumerate(steps)}
    with suppress(BudgetSpent):
        while asked:
            numbers = list(asked)
            for number, margins in zip(numbers, _margins(probe, [*asked.values()], settings[numbers]), strict=True):
                try:
                    asked[number] = steps[number].send(margins)
                except StopIteration:
                    del asked[number]
    centres, pins = np.array([each.best for each in searches]), np.array([each.states for each in searches])
    return Regions(space, centres, pins), np.array([number not in asked for number in range(len(seeds))])


def _margins(probe: ProbeAt, batches: list[np.ndarray], settings: np.ndarray) -> list[np.ndarray]:
    """NaN for a batch with a point that the model refuses."""
    sizes = [len(batch) for batch in batches]
    try:
        margins = probe(np.concatenate(batches), settings.repeat(sizes))
    except ModelError:
        if len(batches) == 1:
            return [np.full(sizes[0], np.nan)]
        return [_margins(probe, [batch], settings[[at]])[0] for at, batch in enumerate(batches)]
    return [margins[end - size : end] for size, end in zip(sizes, itertools.accumulate(sizes), strict=True)]


def nearest_behind(planes: list[Plane]) -> np.ndarray | None:
    """The point nearest the origin within all half-spaces: Lawson and Hanson's least-distance problem."""
    system = np.array([[*plane.normal, plane.distance] for plane in planes]).T
    target = np.eye(len(system))[-1]
    residual = system @ optimize.nnls(system, target)[0] - target
    return -residual[:-1] / residual[-1] if -residual[-1] > 1 / (1 + 4 * _REACH_SD**2) else None


class _Search:
    """`best` is the nearest failing point so far, with the margin `at_best`, in the discrete `states`."""

    def __init__(self, space: Space, seed: np.ndarray) -> None:
        self.space, self.best, self.states = space, seed * space.active, space.states(seed[None])[0]
        self.at_best, self.axes = np.nan, np.eye(space.dimensions)[space.active]

    def steps(self) -> Steps[None]:
        yield from self._drop_needless_states()
        origin = np.zeros_like(self.best)
        at_origin, self.at_best = yield from self._at(np.array([origin, self.best]))
        if at_origin < 0:
            self.best = origin
            yield from self._drop_needless_states()
            return
        for _ in range(_DESCENTS if self.at_best < 0 else 0):
            if not (yield from self._descend(origin, at_origin)):
                return

    def _at(self, points: np.ndarray, states: np.ndarray | None = None) -> Steps[np.ndarray]:
        return (yield self.space.with_states(points, self.states if states is None else states))

    def _drop_needless_states(self) -> Steps[None]:
        for index in np.flatnonzero(self.states):
            likelier = np.where(np.arange(len(self.states)) == index, 0, self.states)
            if (yield from self._at(self.best[None], likelier))[0] < 0:
                self.states = likelier

    def _descend(self, origin: np.ndarray, at_origin: float) -> Steps[bool]:
        """Move `best` nearer. Returns whether a further descent is worth its runs."""
        edge = yield from self._crossing(origin, at_origin, self.best, self.at_best)
        self.best, self.at_best, planes = edge.point, edge.margin, list[Plane]()
        plane, start = (yield from self._plane_at(edge)), np.linalg.norm(edge.point)
        while plane is not None and len(planes) < _CUTS:
            planes.append(plane)
            nearest = nearest_behind(planes)
            if nearest is None or np.linalg.norm(nearest) > _STRETCHES[0] * np.linalg.norm(self.best):
                break
            tried = np.outer(_STRETCHES, nearest).clip(-_REACH_SD, _REACH_SD)
            margins = yield from self._at(tried)
            if (margins < 0).any():
                first = int(np.argmax(margins < 0))
                self._keep_if_nearer(tried[first], margins[first])
                if first == 1:  # the planes foretold the crossing
                    return False
                break
            plane = yield from self._cut(tried[1], margins[1])
        return bool(np.linalg.norm(self.best) < _STRETCHES[0] * start)

    def _keep_if_nearer(self, failing: np.ndarray, margin: float) -> None:
        if np.linalg.norm(failing) < np.linalg.norm(self.best):
            self.best, self.at_best = failing, margin

    def _cut(self, safe: np.ndarray, margin: float) -> Steps[Plane | None]:
        """A plane that parts a safe point from `best`."""
        if np.isnan(margin):
            return None
        plane = yield from self._tangent(safe, margin)
        if plane is not None and plane.normal @ self.best >= plane.distance - _PLANE_SLACK:
            return plane
        edge = yield from self._crossing(safe, margin, self.best, self.at_best)
        self._keep_if_nearer(edge.point, edge.margin)
        return (yield from self._plane_at(edge))

    def _plane_at(self, edge: Crossing) -> Steps[Plane | None]:
        return self._plane_by_signs(edge) if edge.is_jump else self._tangent(edge.point, edge.margin)

    def _crossing(self, safe: np.ndarray, at_safe: float, failing: np.ndarray, at_failing: float) -> Steps[Crossing]:
        """The first crossing from a safe point to a failing one. What looks like a jump is bracketed further."""
        direction, is_jump = (failing - safe) / np.linalg.norm(failing - safe), False
        for done in range(2 * _SECTION_ROUNDS):
            if done >= _SECTION_ROUNDS and not is_jump:
                break
            change, inner = at_safe - at_failing, safe + np.outer(_SECTIONS, failing - safe)
            points, margins = [safe, *inner, failing], [at_safe, *(yield from self._at(inner)), at_failing]
            first = int(np.argmax(np.less(margins, 0)))
            safe, failing, at_safe, at_failing = points[first - 1], points[first], margins[first - 1], margins[first]
            is_jump = at_safe - at_failing > _JUMP_RATIO * change or at_failing == COLLAPSED
        return Crossing(failing, at_failing, direction, is_jump)

    def _tangent(self, point: np.ndarray, margin: float) -> Steps[Plane | None]:
        """Where the margin's linearization about a point is below 0."""
        slope = ((yield from self._at(point + _GRADIENT_STEP * self.axes)) - margin) / _GRADIENT_STEP @ self.axes
        if not (steepness := float(np.linalg.norm(slope))) > 0:
            return None
        return Plane(-slope / steepness, (margin - slope @ point) / steepness)

    def _plane_by_signs(self, edge: Crossing) -> Steps[Plane | None]:
        """After a step aside along each axis, bisection finds how far the crossing has moved."""
        starts = edge.point + _SIDE_STEP * np.vstack([0 * edge.point, self.axes])
        moved = np.zeros(len(starts))
        for halving in range(1, _BISECTIONS + 1):
            fails = (yield from self._at(starts + np.outer(moved, edge.direction))) < 0
            moved += np.where(fails, -1, 1) * _SIDE_REACH / 2**halving
        normal = (moved[0] - moved[1:]) @ self.axes
        if not (size := float(np.linalg.norm(normal))) > 0:
            return None
        return Plane(normal / size, normal @ edge.point / size)
