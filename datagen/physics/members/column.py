"""A reinforced concrete column in fire: its capacity, its fire resistance time, and its largest eccentricity."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from ...errors import among
from .fibre_section import ReinforcedSection
from .frame import MAX_ITERATIONS, Fibres, FrameResponse, NotConverged, member_fractions, solve_frame

# What the base and the top hold. The top is always free to move along the column.
END_CONDITIONS = {
    "pinned": ("xy", "y"),
    "fixed_pinned": ("xyr", "y"),
    "fixed": ("xyr", "yr"),
    "cantilever": ("xyr", ""),
    "fixed_sway": ("xyr", "r"),
}
_ELEMENTS = 10
_SCAN_MIN = 15.0
_ENOUGH = 1.1  # times the load: a search needs no capacity above that


def load_column(
    fibres: Fibres,
    length_mm: np.ndarray,
    eccentricity_mm: ArrayLike = 0.0,
    out_of_straightness_mm: ArrayLike = 0.0,
    out_of_plumbness_rad: ArrayLike = 0.0,
    ends: str = "pinned",
    load_kn: ArrayLike = np.inf,
    max_iterations: ArrayLike = MAX_ITERATIONS,
    refinement: int = 1,
) -> FrameResponse:
    """The response to `load_kn`, or at the peak; its load factor is in kN. The column runs along x, from its base.

    The load acts towards the section's top face at both ends. The bow is half a sine wave and the tilt a straight
    line, each in the direction that adds to a positive eccentricity.
    """
    along = member_fractions(_ELEMENTS * refinement)
    x = length_mm[:, None] * along
    tilt_mm = np.reshape(out_of_plumbness_rad, (-1, 1)) * x
    bow_mm = np.reshape(out_of_straightness_mm, (-1, 1)) * np.sin(np.pi * along)
    y = tilt_mm - bow_mm
    loads = np.zeros((*x.shape, 3))
    loads[:, -1, 0] = -1000
    loads[:, -1, 2], loads[:, 0, 2] = np.multiply(1000, eccentricity_mm), np.multiply(-1000, eccentricity_mm)
    supports = dict(zip((0, -1), END_CONDITIONS[ends], strict=True))
    return solve_frame(np.stack([x, y], axis=-1), supports, [fibres], 0, loads, load_kn, max_iterations)


@dataclass(frozen=True)
class Column:
    """Columns that share a temperature field. Each array has a value for each row."""

    section: ReinforcedSection
    length_mm: np.ndarray
    out_of_straightness_mm: np.ndarray
    out_of_plumbness_rad: np.ndarray
    max_iterations: np.ndarray
    ends: str = "pinned"

    def capacity_kn(
        self, time_min: np.ndarray, eccentricity_mm: np.ndarray, rows: np.ndarray, at_most_kn: ArrayLike = np.inf
    ) -> np.ndarray:
        """The peak load of the chosen rows, at their temperatures at that time."""
        shape = (
            self.length_mm[rows],
            eccentricity_mm,
            self.out_of_straightness_mm[rows],
            self.out_of_plumbness_rad[rows],
        )
        solving = at_most_kn, self.max_iterations[rows], self.section.refinement
        with among(rows):
            return load_column(self.section.fibres(time_min, rows), *shape, self.ends, *solving).load_factor

    def resistance_time_min(self, load_kn: np.ndarray, eccentricity_mm: np.ndarray, end_min: np.ndarray) -> np.ndarray:
        """When the capacity first falls below the load; infinite if it has not by `end_min`."""

        def reserve(time_min: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return self.capacity_kn(time_min, eccentricity_mm[rows], rows, _ENOUGH * load_kn[rows]) / load_kn[rows] - 1

        return _first_root(reserve, lambda time_min: np.minimum(time_min + _SCAN_MIN, end_min), len(load_kn), 1e-3)

    def largest_eccentricity_mm(self, load_kn: np.ndarray, time_min: np.ndarray) -> np.ndarray:
        """The eccentricity up to which the column carries the load; 0 if it does not carry it at all."""

        def reserve(eccentricity_mm: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return self.capacity_kn(time_min[rows], eccentricity_mm, rows, _ENOUGH * load_kn[rows]) / load_kn[rows] - 1

        first_mm = self.section.temperatures.y.length_mm / 8
        return _first_root(reserve, lambda eccentricity_mm: 2 * eccentricity_mm + first_mm, len(load_kn), 1e-3)


def _first_root(
    reserve: Callable[[np.ndarray, np.ndarray], np.ndarray],
    advance: Callable[[np.ndarray], np.ndarray],
    count: int,
    tolerance: float,
) -> np.ndarray:
    """For each row, where `reserve` first turns negative along the points that `advance` gives from 0 on."""
    low, high, roots = np.zeros(count), np.zeros(count), np.full(count, np.inf)
    rows = np.arange(count)
    while len(rows):
        failed = reserve(high[rows], rows) < 0
        roots[rows[failed]] = high[rows[failed]]
        rows = rows[~failed]
        low[rows], high[rows] = high[rows], advance(high)[rows]
        rows = rows[high[rows] > low[rows]]
    rows = np.flatnonzero(np.isfinite(roots) & (roots > 0))
    if len(rows):
        found = find_root(
            lambda at, index: reserve(at, index.astype(int)),
            (low[rows], high[rows]),
            args=(rows,),
            tolerances={"xatol": tolerance, "fatol": 1e-6},
        )
        if not found.success.all():
            raise NotConverged("the search for the failure did not converge.", int(rows[np.argmin(found.success)]))
        roots[rows] = found.x
    return roots
