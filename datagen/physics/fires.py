"""Gas temperatures of fires, and the time steps that resolve them.

A fire holds one set of parameters per row, or none. Times have shape (rows, steps) and are in minutes.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

AMBIENT_C = 20.0
MAX_TIME_MIN = 2880


class Fire(Protocol):
    def temperature_c(self, time_min: np.ndarray) -> np.ndarray:
        """Gas temperatures at times of shape (rows, steps)."""

    def time_grid_min(self, end_min: np.ndarray, steps: int) -> np.ndarray:
        """Times from 0 to each row's end that fall on every corner of the curve, with `steps` for a heating phase."""

    def peak_min(self) -> np.ndarray | float:
        """When the gas is hottest."""

    def rows(self, selection: slice) -> Self:
        """The fire of some of the rows."""


def iso834_c(time_min: ArrayLike) -> np.ndarray:
    """The standard curve: EN 1991-1-2, Eq. 3.4."""
    return AMBIENT_C + 345 * np.log10(8 * np.asarray(time_min) + 1)


def astm_e119_c(time_min: ArrayLike) -> np.ndarray:
    """Lie's closed-form fit to the points of ASTM E119."""
    root_hours = np.sqrt(np.asarray(time_min) / 60)
    return AMBIENT_C + 750 * (1 - np.exp(-3.79553 * root_hours)) + 170.41 * root_hours


def hydrocarbon_c(time_min: ArrayLike) -> np.ndarray:
    """EN 1991-1-2, Eq. 3.6."""
    minutes = np.asarray(time_min)
    return AMBIENT_C + 1080 * (1 - 0.325 * np.exp(-0.167 * minutes) - 0.675 * np.exp(-2.5 * minutes))


def _graded(start: np.ndarray | float, stop: np.ndarray, steps: int) -> np.ndarray:
    """`steps` times after `start`, closest together at first, where a curve changes fastest."""
    fractions = (np.arange(1, steps + 1) / steps) ** 2
    return stop[:, None] - (stop - start)[:, None] * (1 - fractions)


@dataclass(frozen=True)
class NominalFire:
    """A curve that is the same for every row and never cools."""

    curve: Callable[[np.ndarray], np.ndarray]

    def temperature_c(self, time_min: np.ndarray) -> np.ndarray:
        return self.curve(time_min)

    def time_grid_min(self, end_min: np.ndarray, steps: int) -> np.ndarray:
        return np.hstack([np.zeros((len(end_min), 1)), _graded(0, end_min, steps)])

    def peak_min(self) -> float:
        return np.inf

    def rows(self, selection: slice) -> Self:
        return self


NOMINAL_FIRES = {
    "iso834": NominalFire(iso834_c),
    "astm_e119": NominalFire(astm_e119_c),
    "hydrocarbon": NominalFire(hydrocarbon_c),
}


def _heating_c(fictitious_hours: np.ndarray) -> np.ndarray:
    """EN 1991-1-2, Eq. A.1."""
    decay = 0.324 * np.exp(-0.2 * fictitious_hours) + 0.204 * np.exp(-1.7 * fictitious_hours)
    return AMBIENT_C + 1325 * (1 - decay - 0.472 * np.exp(-19 * fictitious_hours))


@dataclass(frozen=True)
class ParametricFire:
    """The fire of EN 1991-1-2 Annex A, for each row. Build it with `of_compartment`."""

    heating_gamma: np.ndarray
    heating_min: np.ndarray
    peak_c: np.ndarray
    cooling_c_per_min: np.ndarray

    @classmethod
    def of_compartment(
        cls,
        fire_load_mj_m2: ArrayLike,
        opening_factor: ArrayLike,
        thermal_inertia: ArrayLike = 1450.0,
        floor_ratio: ArrayLike = 0.3125,
        growth_time_min: ArrayLike = 20.0,
    ) -> Self:
        """The fire load is per floor area, `floor_ratio` is floor over total area, and the growth time is t_lim."""
        load, opening, inertia, limit_h = np.broadcast_arrays(
            np.atleast_1d(np.multiply(fire_load_mj_m2, floor_ratio)),
            np.asarray(opening_factor),
            np.asarray(thermal_inertia),
            np.divide(growth_time_min, 60),
        )
        gamma = (opening / inertia * 1160 / 0.04) ** 2
        ventilated_h = 0.2e-3 * load / opening
        fuel_gamma = (0.1e-3 * load / limit_h / inertia * 1160 / 0.04) ** 2
        light = (opening > 0.04) & (load < 75) & (inertia < 1160)
        factor_k = 1 + light * (opening - 0.04) / 0.04 * (load - 75) / 75 * (1160 - inertia) / 1160
        # Eq. A.10 can turn negative, where Eq. A.1 has no meaning; the gas then stays at ambient temperature.
        heating_gamma = np.where(ventilated_h < limit_h, fuel_gamma * np.maximum(factor_k, 0), gamma)
        heating_h = np.maximum(ventilated_h, limit_h)
        # The three rates of Eq. A.11 are one clipped line.
        rate_c_per_h = np.clip(250 * (3 - ventilated_h * gamma), 250, 625) * gamma
        return cls(heating_gamma, 60 * heating_h, _heating_c(heating_gamma * heating_h), rate_c_per_h / 60)

    def temperature_c(self, time_min: np.ndarray) -> np.ndarray:
        since_peak = time_min - self.heating_min[:, None]
        cooling = np.maximum(self.peak_c[:, None] - self.cooling_c_per_min[:, None] * since_peak, AMBIENT_C)
        return np.where(since_peak <= 0, _heating_c(self.heating_gamma[:, None] * time_min / 60), cooling)

    def burnout_min(self) -> np.ndarray:
        """When the gas is back at ambient temperature."""
        return self.heating_min + np.maximum(self.peak_c - AMBIENT_C, 0) / self.cooling_c_per_min

    def time_grid_min(self, end_min: np.ndarray, steps: int) -> np.ndarray:
        peak, burnout = np.minimum(self.heating_min, end_min), np.minimum(self.burnout_min(), end_min)
        phases = _graded(0, peak, steps), _graded(peak, burnout, steps // 2), _graded(burnout, end_min, steps // 2)
        # Rounding must not let one phase start before the last has ended.
        return np.maximum.accumulate(np.hstack([np.zeros((len(end_min), 1)), *phases]), axis=1)

    def peak_min(self) -> np.ndarray:
        return self.heating_min

    def rows(self, selection: slice) -> Self:
        return type(self)(*(values[selection] for values in vars(self).values()))


@dataclass(frozen=True, eq=False)
class TabulatedFire:
    """Straight lines between points (time, gas temperature), of which the first is at time 0."""

    times_min: np.ndarray
    temperatures_c: np.ndarray
    notes: tuple[str, ...] = ()  # of reading its file

    def temperature_c(self, time_min: np.ndarray) -> np.ndarray:
        return np.interp(time_min, self.times_min, self.temperatures_c)

    def time_grid_min(self, end_min: np.ndarray, steps: int) -> np.ndarray:
        # One grid for the whole table, cut off at each row's end, so that no row's result depends on another row.
        spans, rises = np.diff(self.times_min), np.abs(np.diff(self.temperatures_c))
        slopes = np.diff(self.temperatures_c) / spans
        bends_c = np.abs(np.diff(slopes, prepend=0)) * spans
        bends_c[0] += abs(self.temperatures_c[0] - AMBIENT_C)
        needed = np.maximum.reduce([np.sqrt(spans / 100), spans / 100, rises / 1000, np.minimum(bends_c / 1000, 0.5)])
        counts = np.ceil(steps * needed).astype(int)
        pieces = map(_graded, self.times_min[:-1], self.times_min[1:, None], counts)
        grid = np.concatenate([[0], *(piece[0] for piece in pieces)])
        return np.minimum(grid[: max(2, int(np.searchsorted(grid, end_min.max())) + 1)], end_min[:, None])

    def peak_min(self) -> float:
        return float(self.times_min[self.temperatures_c == self.temperatures_c.max()][-1])

    def first_peak_min(self) -> float:
        """When the gas first starts to cool."""
        return float(self.times_min[np.argmax(np.diff(self.temperatures_c, append=-np.inf) < 0)])

    def rows(self, selection: slice) -> Self:
        return self

    def describe(self) -> Any:
        return np.column_stack([self.times_min, self.temperatures_c]).tolist()

    def __str__(self) -> str:
        """Tells tables apart, as a surrogate's record of its fire must."""
        return f"a table of {len(self.times_min)} points ({zlib.crc32(repr(self.describe()).encode()):08x})"
