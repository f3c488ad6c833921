"""A reinforced concrete column in fire: its capacity at a time, and how it lasts if it is loaded first."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from ...errors import among
from .fibre_section import ReinforcedSection, history_times_min
from .frame import MAX_ITERATIONS, Fibres, Frame, FrameResponse, History, NotConverged, member_fractions

# What the base and the top hold. The top is always free to move along the column.
END_CONDITIONS = {
    "pinned": ("xy", "y"),
    "fixed_pinned": ("xyr", "y"),
    "fixed": ("xyr", "yr"),
    "cantilever": ("xyr", ""),
    "fixed_sway": ("xyr", "r"),
}
_ELEMENTS, _ELEMENTS_OF_A_COLD_END = 10, 2
_ENOUGH = 1.1  # times the load: a search needs no capacity above that


class Geometry(NamedTuple):
    """A value for each row, or one for all. `heated_share` of the length, about its middle, is 1 in all rows or none.

    The load acts towards the section's top face at both ends. The bow is half a sine wave and the tilt a straight
    line, each in the direction that adds to a positive eccentricity.
    """

    length_mm: np.ndarray
    eccentricity_mm: ArrayLike = 0.0
    out_of_straightness_mm: ArrayLike = 0.0
    out_of_plumbness_rad: ArrayLike = 0.0
    heated_share: ArrayLike = 1.0
    base_spring_knm_rad: ArrayLike = 0.0
    top_spring_knm_rad: ArrayLike = 0.0
    axial_spring_kn_mm: ArrayLike = 0.0

    @property
    def has_cold_ends(self) -> bool:
        return bool(np.less(self.heated_share, 1).any())


def column_frame(
    geometry: Geometry, ends: str = "pinned", max_iterations: ArrayLike = MAX_ITERATIONS, refinement: int = 1
) -> Frame:
    """It runs along x from its base, and its load factor is in kN. Cold ends have the second section."""
    length, eccentricity, bow, tilt, heated, base, top, axial = np.array(np.broadcast_arrays(*geometry))[..., None]
    along, section = member_fractions(_ELEMENTS * refinement) + 0 * length, np.zeros(_ELEMENTS * refinement)
    if geometry.has_cold_ends:
        count = _ELEMENTS_OF_A_COLD_END * refinement
        cold = (1 - heated) / 2 * np.arange(count) / count
        along = np.hstack([cold, (1 - heated) / 2 + heated * along, 1 - cold[:, ::-1]])
        section = np.pad(section, count, constant_values=1)
    nodes = np.stack([length * along, tilt * length * along - bow * np.sin(np.pi * along)], axis=-1)
    loads, springs, stops = np.zeros((3, *along.shape, 3))
    loads[:, -1, 0], loads[:, [0, -1], 2] = -1000, eccentricity * [-1000, 1000]
    springs[:, [0, -1], 2], stops[:, -1:, 0] = 1e6 * np.hstack([base, top]), 1000 * axial
    supports = dict(zip((0, -1), END_CONDITIONS[ends], strict=True))
    return Frame(nodes, supports, section, loads, max_iterations, springs, stops)


@dataclass(frozen=True)
class Column:
    """Columns that share a temperature field. Each array has a value for each row.

    `step_refinement` divides the time steps through a fire.
    """

    section: ReinforcedSection
    geometry: Geometry
    max_iterations: np.ndarray
    ends: str = "pinned"
    step_refinement: int = 1

    def capacity_kn(
        self, time_min: np.ndarray, eccentricity_mm: np.ndarray, rows: np.ndarray, at_most_kn: ArrayLike = np.inf
    ) -> np.ndarray:
        """The peak load of the chosen rows, if it came at that time."""
        geometry = self._geometry(rows)._replace(eccentricity_mm=eccentricity_mm)
        frame = column_frame(geometry, self.ends, self.max_iterations[rows], self.section.refinement)
        with among(rows):
            return frame.load(self._sections(time_min, rows), at_most_kn).reached

    def loaded_first(self, load_kn: np.ndarray, end_min: np.ndarray) -> FrameResponse:
        """The state at `end_min`, or just before the column fails."""
        rows = np.arange(len(end_min))
        return self._frame(rows).through_fire(self._history(end_min, rows), load_kn)

    def lasting_load_kn(self, end_min: np.ndarray, rows: np.ndarray, at_most_kn: ArrayLike = np.inf) -> np.ndarray:
        """The highest load that the chosen rows carry from before the fire until `end_min`."""
        with among(rows):
            return self._frame(rows).highest_load(self._history(end_min, rows), at_most_kn).reached

    def largest_eccentricity_mm(self, load_kn: np.ndarray, time_min: np.ndarray) -> np.ndarray:
        """The eccentricity up to which the column carries the load; 0 if it does not carry it at all."""

        def reserve(eccentricity_mm: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return self.capacity_kn(time_min[rows], eccentricity_mm, rows, _ENOUGH * load_kn[rows]) / load_kn[rows] - 1

        return _first_root(reserve, self.section.temperatures.y.length_mm / 8, len(load_kn))

    def _geometry(self, rows: np.ndarray) -> Geometry:
        return Geometry(*(each[rows] for each in np.broadcast_arrays(*self.geometry)))

    def _frame(self, rows: np.ndarray) -> Frame:
        frame = column_frame(self._geometry(rows), self.ends, self.max_iterations[rows], self.section.refinement)
        return replace(frame, refinement=self.step_refinement)

    def _sections(self, time_min: np.ndarray, rows: np.ndarray) -> list[Fibres]:
        cold = [self.section.fibres(np.zeros(len(rows)), rows)] if self.geometry.has_cold_ends else []
        return [self.section.fibres(time_min, rows), *cold]

    def _history(self, end_min: np.ndarray, rows: np.ndarray) -> History:
        def history(index: int) -> tuple[np.ndarray, list[Fibres]]:
            times_min = history_times_min([self.section.temperatures], end_min[index], self.step_refinement)
            return times_min, self._sections(times_min, rows[index, None])

        return history


def _first_root(reserve: Callable[[np.ndarray, np.ndarray], np.ndarray], first: float, count: int) -> np.ndarray:
    """For each row, where `reserve` turns negative, in steps that double from `first`; 0 if it is negative there."""
    low, high, rows = np.zeros(count), np.zeros(count), np.arange(count)
    while len(rows := rows[reserve(high[rows], rows) >= 0]):
        low[rows], high[rows] = high[rows], 2 * high[rows] + first
    if len(rows := np.flatnonzero(high)):
        found = find_root(
            lambda at, index: reserve(at, index.astype(int)),
            (low[rows], high[rows]),
            args=(rows,),
            tolerances={"xatol": 1e-3, "fatol": 1e-6},
        )
        if not found.success.all():
            raise NotConverged("the search for the failure did not converge.", int(rows[np.argmin(found.success)]))
        high[rows] = found.x
    return high
