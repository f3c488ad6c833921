"""From a true failure towards its design point, in steps whose runs do not depend on each other.

`design_points` takes a dozen calls for that. Here each batch has a gradient, which gives the step of Hasofer and Lind,
and points along the way to the origin, which test the step before.
"""

import numpy as np

from ..rare_events.design_points import Plane, nearest_behind
from ..rare_events.regions import Regions
from ..rare_events.space import Space

_TOWARDS_THE_ORIGIN = np.array([0.45, 0.6, 0.75, 0.88, 1.0])
_ABOUT_A_GUESS = np.array([0.7, 0.9, 1.08, 1.3, 1.0])
_GRADIENT_STEP = 0.2  # large enough for results that are printed with few digits
_NEAR, _PLANE_SLACK, _REACH_SD = 1.1, 0.3, 8.0


class Trace:
    """Follows the run `row`. `best` is the nearest point that is known to fail, in the discrete `states`.

    `guess` is where the tangent planes put the design point. It `is_confirmed` if the true model fails just behind it,
    and the plane there leads no nearer.
    """

    def __init__(self, space: Space, seed: np.ndarray, setting: int, row: int) -> None:
        self.space, self.setting, self.row = space, setting, row
        self.best, self.states = seed * space.active, space.states(seed[None])[0]
        self.guess: np.ndarray | None = None
        self.is_open, self.is_confirmed = True, False
        self._axes, self._planes = np.eye(space.dimensions)[space.active], list[Plane]()

    @property
    def region(self) -> Regions:
        return Regions(self.space, self._centre[None], self.states[None])

    @property
    def _centre(self) -> np.ndarray:
        return self.best if self.guess is None else self.guess

    @property
    def _ray(self) -> np.ndarray:
        stretches = _TOWARDS_THE_ORIGIN if self.guess is None else _ABOUT_A_GUESS
        return np.outer(stretches, self._centre).clip(-_REACH_SD, _REACH_SD)

    @property
    def _likelier_states(self) -> np.ndarray:
        """With each rare state dropped, and with all of them."""
        dropped = np.where(np.eye(len(self.states), dtype=bool), 0, self.states)[self.states > 0]
        return np.vstack([dropped, 0 * self.states]) if len(dropped) > 1 else dropped

    def next_points(self) -> np.ndarray:
        ray, states = self._ray, self._likelier_states
        own = self.space.with_states(np.vstack([ray, ray[-1] + _GRADIENT_STEP * self._axes]), self.states)
        return np.vstack([own, self.space.with_states(np.tile(ray[-1], (len(states), 1)), states)])

    def tell(self, margins: np.ndarray) -> None:
        """The true margins at `next_points`, with NaN for a run that gave none."""
        ray, tested = self._ray, self.guess
        on_ray, beside, in_states = np.split(margins, [len(ray), len(ray) + len(self._axes)])
        before, states = np.linalg.norm(self.best), self.states
        self.best = min([self.best, *ray[on_ray < 0]], key=np.linalg.norm)
        slope = (beside - on_ray[-1]) / _GRADIENT_STEP @ self._axes
        if (steepness := float(np.linalg.norm(slope))) > 0:
            self._step(
                Plane(-slope / steepness, (on_ray[-1] - slope @ ray[-1]) / steepness),
                (in_states - on_ray[-1]) / steepness,
            )
        else:
            self.guess = None
            if on_ray[-1] < 0 and (in_states < 0).any():
                self.states = self._likelier_states[np.flatnonzero(in_states < 0)[-1]]
        nearest, has_moved = np.linalg.norm(self.best), not np.array_equal(states, self.states)
        self.is_confirmed = bool(
            tested is not None
            and self.guess is not None
            and not has_moved
            and nearest <= _NEAR * min(np.linalg.norm(tested), _NEAR * np.linalg.norm(self.guess))
        )
        # Without a plane, only a failure nearer the origin gives something new to run.
        self.is_open = not self.is_confirmed and (self.guess is not None or nearest < before or has_moved)

    def _step(self, plane: Plane, shifts: np.ndarray) -> None:
        """`shifts` are how far each of the likelier states moves the plane from the origin."""
        if (
            plane.normal @ self.best < plane.distance - _PLANE_SLACK
        ):  # it belongs to another mode, or lies across a jump
            self.guess = None
            return
        states, shifts = (
            np.vstack([self.states, self._likelier_states]),
            np.nan_to_num(np.append(0, shifts), nan=np.inf),
        )
        distances = np.clip(plane.distance + shifts, 0, 2 * _REACH_SD)
        likeliest = int(np.argmax(Regions(self.space, np.outer(distances, plane.normal), states).log_pf))
        if likeliest:
            self.states, self._planes = states[likeliest], []
            self.best = self.best + max(shifts[likeliest], 0) * plane.normal
        self._planes.append(Plane(plane.normal, distances[likeliest]))
        self.guess = nearest_behind(self._planes)
        if self.guess is not None and np.linalg.norm(self.guess) > np.linalg.norm(self.best):
            self.guess = self.best
