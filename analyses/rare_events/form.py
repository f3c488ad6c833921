"""The first-order reliability method, with checks of the two things it assumes: one failure region, and a flat one."""

from dataclasses import dataclass, field

import numpy as np
from scipy import linalg, optimize, special

from datagen.doubts.record import Doubt
from datagen.errors import ModelError

from ..collapses import COLLAPSED
from .design_points import design_points
from .failure_regions import Scout, revealing_scale, spread_out
from .limit_state import BudgetSpent, LimitState, Margins
from .probabilities import Probabilities
from .regions import Regions

_GRADIENT_STEP = 0.01
_STARTS = 4
_MAX_ITERATIONS = 40
_REACH_SD = 20
_WIDENED_RUNS, _WIDENED_BATCHES, _HIT_RATE, _REACH_BEYOND_BETA = 150, 15, 0.07, 1.5
_TRACES = 6
_TOLERATED_FACTOR = 1.25
_DISTANCE_REACH_SD, _HALVINGS = 3.0, 20


class _CannotTell(Exception):
    pass


@dataclass
class DesignPoint:
    """The nearest point of the limit state, and the unit vector towards failure there. None if none was found."""

    normal: np.ndarray | None = None
    direction: np.ndarray | None = None
    outside: bool = False
    warnings: list[Doubt] = field(default_factory=list)

    @property
    def beta(self) -> float:
        return np.nan if self.normal is None or self.direction is None else float(self.normal @ self.direction)

    def probabilities(self) -> Probabilities:
        pf, unknown, outside = special.ndtr([-self.beta]), np.array([np.nan]), np.array([float(self.outside)])
        return Probabilities(["form"], pf, unknown, unknown, np.zeros((1, 1)), outside, self.warnings)


class _DistanceToFailure(LimitState):
    """A collapse has no margin, so the distance to failure along one `direction` stands in, found by bisection."""

    def __init__(self, limit: LimitState, direction: np.ndarray) -> None:
        vars(self).update(vars(limit))
        self._limit, self._direction = limit, direction

    def probe(self, normal: np.ndarray) -> np.ndarray:
        distance = np.zeros(len(normal))
        for halving in range(1, _HALVINGS + 1):
            fails = self._limit.probe(normal + np.outer(distance, self._direction)) < 0
            distance += np.where(fails, -1, 1) * _DISTANCE_REACH_SD / 2**halving
        return distance

    def evaluate(self, normal: np.ndarray, *, searching: bool = False) -> Margins:
        return self._limit.evaluate(normal, searching=searching)._replace(values=self.probe(normal)[None])


def find_design_point(limit: LimitState, seed: int, look_further: bool = True) -> DesignPoint:
    """The design point of a single setting, with a warning for each assumption that is seen not to hold.

    Without `look_further` it checks none.
    """
    generator = np.random.default_rng(seed)
    found, start = DesignPoint(), np.zeros(limit.dimensions)
    cause = "the limit state may have a corner or a flat part, or may never reach 0. Use method: auto"
    try:
        side = 1 if limit.evaluate(start[None]).values[0, 0] >= 0 else -1
        for _ in range(_STARTS):
            candidate, solved = _solve(limit, start, side), limit
            if candidate is None and side > 0 and limit.response.may_collapse:
                candidate, solved = _solve_at_collapse(limit, start, generator)
            if candidate and not abs(candidate.beta) > abs(found.beta) - 1e-3:
                found = candidate
                if not look_further:
                    break
                found.warnings.append(
                    Doubt("form_assumption", "FORM could not check its assumptions. Raise `max_samples`.")
                )
                elsewhere = _other_region(limit, found, side, generator)
                found.warnings = _curvature_warning(solved, found) if elsewhere is None else [_OTHER_REGION]
                if elsewhere is None:
                    break
                start = elsewhere
            elif found.normal is not None:
                break
            else:
                start = generator.standard_normal(limit.dimensions)
    except _CannotTell:
        found.warnings = [
            Doubt("form_assumption", "FORM cannot tell whether there are other failure regions. Use method: auto.")
        ]
    except BudgetSpent:
        cause = "its runs were spent. Raise `max_samples`"
    if found.normal is None:
        found.warnings = [Doubt("not_settled", f"FORM did not converge, so it gives no Pf: {cause}.")]
    return found


_OTHER_REGION = Doubt(
    "form_assumption",
    "FORM's Pf may be far off: the limit state is also crossed away from the design point, at a similar or smaller "
    "distance. Use method: auto.",
)


def _solve(limit: LimitState, start: np.ndarray, side: int) -> DesignPoint | None:
    """A point that meets the conditions for a nearest one, whatever the optimizer says of it."""
    steps = _GRADIENT_STEP * np.eye(limit.dimensions)
    gradients: dict[bytes, np.ndarray] = {}

    def gradient(point: np.ndarray) -> np.ndarray:
        if (key := point.tobytes()) not in gradients:
            ahead, behind = np.split(limit.probe(np.vstack([point + steps, point - steps])), 2)
            gradients[key] = (ahead - behind) / (2 * _GRADIENT_STEP)
        return gradients[key]

    try:
        scale = np.linalg.norm(gradient(start))
        if scale == 0:
            return None
        on_surface = {"type": "eq", "fun": lambda u: limit.probe(u[None]) / scale, "jac": lambda u: gradient(u) / scale}
        point = optimize.minimize(
            lambda u: (u @ u / 2, u),
            start,
            jac=True,
            method="SLSQP",
            bounds=[(-_REACH_SD, _REACH_SD)] * len(start),
            constraints=on_surface,
            options={"maxiter": _MAX_ITERATIONS, "ftol": 1e-4 if isinstance(limit, _DistanceToFailure) else 1e-7},
        ).x
        slope, at_point = gradient(point), limit.evaluate(point[None])
    except ModelError:
        return None  # the optimizer strayed where the model has no value
    steepness = np.linalg.norm(slope)
    if not abs(at_point.values[0, 0]) < 1e-3 * steepness:
        return None
    found = DesignPoint(point, -slope / steepness, bool(at_point.outside[0, 0]))
    return found if np.linalg.norm(point) - side * found.beta < 1e-3 else None


def _solve_at_collapse(
    limit: LimitState, start: np.ndarray, generator: np.random.Generator
) -> tuple[DesignPoint | None, LimitState]:
    """From `start` if that collapses, and else from the nearest of some widened points that do."""
    try:
        if limit.probe(start[None])[0] != COLLAPSED:
            failing = Scout(limit, generator).first_failures()
            if not len(failing := failing[limit.probe(failing) == COLLAPSED]):
                return None, limit
            start = design_points(limit.probe, limit.space, failing[[np.linalg.norm(failing, axis=1).argmin()]])[
                0
            ].centres[0]
    except ModelError:
        return None, limit
    by_distance = _DistanceToFailure(limit, start / np.linalg.norm(start))
    return _solve(by_distance, start, 1), by_distance


def _other_region(limit: LimitState, at: DesignPoint, side: int, generator: np.random.Generator) -> np.ndarray | None:
    """The design point of another region that adds notably to Pf. It is sought among widened points, by their signs.

    Raises `_CannotTell` if the model refuses them, or more of them fail elsewhere than can be followed up.
    """
    assert at.normal is not None
    space, pf = limit.space, special.ndtr(-abs(at.beta))
    known = Regions(space, at.normal[None], np.empty((1, 0), int))
    scale, reach_sd = revealing_scale(pf, _HIT_RATE), abs(at.beta) + _REACH_BEYOND_BETA
    batches = np.array_split(space.widened(_WIDENED_RUNS, scale, reach_sd, generator), _WIDENED_BATCHES)
    points, margins = np.vstack(batches), np.concatenate([_margins_or_nan(limit, batch) for batch in batches])
    if np.isnan(margins).mean() > 0.5:
        raise _CannotTell
    pending, others = points[side * margins < 0], Regions.none(space)
    for _ in range(_TRACES):
        if not len(pending := pending[~(known + others).contain(pending)]):
            break
        seed, pending = spread_out(pending, known + others, 1)
        traced, finished = design_points(lambda rows: side * limit.probe(rows), space, seed)
        if not finished.all():
            raise BudgetSpent
        if not known.cover(traced)[0] or traced.log_pf[0] > np.log(_TOLERATED_FACTOR * pf):
            others = (others + traced).merged()
        if np.exp(others.log_pf).sum() > (_TOLERATED_FACTOR - 1) * pf:
            return others.centres[0]
    if len(others) and np.count_nonzero(~(known + others).contain(pending)) > _TRACES:
        raise _CannotTell
    return None


def _margins_or_nan(limit: LimitState, points: np.ndarray) -> np.ndarray:
    try:
        return limit.probe(points)
    except ModelError:
        return np.full(len(points), np.nan)


def _curvature_warning(limit: LimitState, at: DesignPoint) -> list[Doubt]:
    """Breitung's factor on Pf, from curvatures measured over one standard deviation along the surface."""
    assert at.normal is not None
    assert at.direction is not None
    tangents = linalg.null_space(at.direction[None]).T
    offsets = np.vstack([_GRADIENT_STEP * at.direction, -_GRADIENT_STEP * at.direction, tangents, -tangents])
    try:
        margins = limit.probe(at.normal + offsets)
    except ModelError:
        return at.warnings
    curvatures = np.add(*np.split(margins[2:], 2)) * 2 * _GRADIENT_STEP / (margins[1] - margins[0])
    # Hohenbichler's form of the factor, which holds for a small β too.
    hazard = np.exp(-(at.beta**2) / 2) / np.sqrt(2 * np.pi) / special.ndtr(-at.beta)
    factor = float(np.prod(np.maximum(1 + hazard * curvatures, 0.01) ** -0.5))
    if 1 / _TOLERATED_FACTOR <= factor <= _TOLERATED_FACTOR:
        return []
    return [
        Doubt(
            "form_assumption",
            f"The limit state is curved, so FORM's Pf is likely too {'low' if factor > 1 else 'high'}. Use method: "
            "auto.",
        )
    ]
