"""A fire that travels along a room, with the gas temperature of Alpert's ceiling jet.

The method is that of SFEPRAPY, but that the fire burns exactly its fuel and its rear edge follows by the burning time.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .compiled import compiled
from .fires import AMBIENT_C, NaturalFire, graded_min

_PLUME_RADIUS = 0.18  # of the height: within it, the temperature is that of the plume
_PEAK_STEPS = 60
_BEND_WEIGHT, _DURATION_C = 8.0, 1000.0


@dataclass(frozen=True)
class TravellingFire(NaturalFire):
    """The fire starts at position 0. The member is `member_height_m` above the fuel, at `position_m` along the room."""

    length_m: np.ndarray
    width_m: np.ndarray
    fire_load_mj_m2: np.ndarray
    heat_release_mw_m2: np.ndarray
    spread_speed_m_s: np.ndarray
    near_field_c: np.ndarray
    position_m: np.ndarray
    member_height_m: np.ndarray

    @property
    def burning_s(self) -> np.ndarray:
        """At any one place."""
        return self.fire_load_mj_m2 / self.heat_release_mw_m2

    def temperature_c(self, time_min: np.ndarray) -> np.ndarray:
        rows = np.column_stack(self.parameters())
        shape = np.broadcast_shapes((len(rows), 1), time_min.shape)
        return _temperatures_c(rows, np.array(np.broadcast_to(time_min, shape), float))

    def burnout_min(self) -> np.ndarray:
        return (self.length_m / self.spread_speed_m_s + self.burning_s) / 60

    def _passing_min(self) -> np.ndarray:
        """When the middle of the burning area is at the member."""
        length, position, band_m = self.length_m, self.position_m, self.spread_speed_m_s * self.burning_s
        half_m = np.minimum(band_m, length) / 2
        later_m = np.where(position <= length - half_m, position + band_m / 2, 2 * position - length + band_m)
        return np.where(position <= half_m, 2 * position, later_m) / self.spread_speed_m_s / 60

    def time_grid_min(self, end_min: np.ndarray, steps: int) -> np.ndarray:
        corners_s = self.burning_s, self.length_m / self.spread_speed_m_s
        corners = np.sort([0 * self.length_m, self._passing_min(), *np.divide(corners_s, 60), self.burnout_min()], 0)
        corners = np.ascontiguousarray(np.minimum(corners, end_min).T)
        burning = _refined_min(np.column_stack(self.parameters()), corners, steps + steps // 4)
        return np.maximum.accumulate(np.hstack([burning, graded_min(burning[:, -1], end_min, steps // 2)]), axis=1)

    @cached_property
    def _first_fall_min(self) -> np.ndarray:
        times_min = self.time_grid_min(self.burnout_min(), _PEAK_STEPS)
        falls = np.diff(self.temperature_c(times_min), append=-np.inf) < -1e-6
        return times_min[np.arange(len(falls)), falls.argmax(axis=1)]

    def peak_min(self) -> np.ndarray:
        return self._first_fall_min


@compiled
def _gas_c(row: np.ndarray, time_min: float) -> float:
    """5.38 (Q / r)^(2/3) / z in the ceiling jet, and 16.9 Q^(2/3) / z^(5/3) in the plume, with Q in kW."""
    length, release, speed, height = row[0], row[3], row[4], row[7]
    travelled_m = 60 * speed * time_min
    front_m, rear_m = min(travelled_m, length), min(max(travelled_m - speed * row[2] / release, 0.0), length)
    release_kw, distance_m = 1000 * release * row[1] * (front_m - rear_m), abs(row[6] - (front_m + rear_m) / 2)
    factor, reach_m = (5.38, distance_m) if distance_m > _PLUME_RADIUS * height else (16.9, height)
    return float(min(AMBIENT_C + factor * np.cbrt(release_kw / reach_m) ** 2 / height, row[5]))


@compiled
def _temperatures_c(rows: np.ndarray, times_min: np.ndarray) -> np.ndarray:
    found = np.empty_like(times_min)
    for index, times in enumerate(times_min):
        row = rows[min(index, len(rows) - 1)]
        for step, time_min in enumerate(times):
            found[index, step] = _gas_c(row, time_min)
    return found


@compiled
def _refined_min(rows: np.ndarray, corners_min: np.ndarray, steps: int) -> np.ndarray:
    """Halves the worst step until there are enough: by its rise, its bend and its share of the whole time.

    The near field may pass in a thousandth of the fire's duration, which no fixed grading resolves.
    """
    grids, first = np.zeros((len(corners_min), steps + 1)), corners_min.shape[1] - 1
    starts, stops, start_c, middle_c, stop_c, scores = np.empty((6, steps))
    for index, corners in enumerate(corners_min):
        row, per_min = rows[min(index, len(rows) - 1)], _DURATION_C / max(corners[-1], 1e-300)
        for new in range(steps):
            if new < first:
                old, starts[new], stops[new] = new, corners[new], corners[new + 1]
                start_c[new], stop_c[new] = _gas_c(row, starts[new]), _gas_c(row, stops[new])
            else:
                old = 0
                for step in range(1, new):
                    old = step if scores[step] > scores[old] else old
                starts[new], stops[new] = (starts[old] + stops[old]) / 2, stops[old]
                start_c[new], stop_c[new] = middle_c[old], stop_c[old]
                stops[old], stop_c[old] = starts[new], start_c[new]
            for step in (old, new):
                middle_c[step] = _gas_c(row, (starts[step] + stops[step]) / 2)
                bend_c, span = abs(middle_c[step] - (start_c[step] + stop_c[step]) / 2), stops[step] - starts[step]
                score = abs(stop_c[step] - start_c[step]) + _BEND_WEIGHT * bend_c + per_min * span
                scores[step] = score if span > 1e-5 * corners[-1] else 0.0  # the curve may jump
        grids[index, 1:] = np.sort(stops)
    return grids
