"""Gas temperatures of fires, and the time steps that resolve them.

A fire holds one set of parameters per row, or none. Times have shape (rows, steps) and are in minutes.
"""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from ..doubts.record import Doubt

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


def graded_min(start: np.ndarray | float, stop: np.ndarray, steps: int) -> np.ndarray:
    """`steps` times after `start`, closest together at first, where a curve changes fastest."""
    fractions = (np.arange(1, steps + 1) / steps) ** 2
    return stop[:, None] - (stop - start)[:, None] * (1 - fractions)


def phased_grid_min(ends_min: Iterable[np.ndarray], end_min: np.ndarray, steps: int) -> np.ndarray:
    """`steps` for each phase of a fire, closest together at both of its ends, and as many for the time after."""
    fractions = (1 - np.cos(np.linspace(0, np.pi, steps + 1)[1:])) / 2
    start, parts = np.zeros(len(end_min)), [np.zeros((len(end_min), 1))]
    for stop in (np.minimum(each, end_min) for each in ends_min):
        parts.append(stop[:, None] - (stop - start)[:, None] * (1 - fractions))
        start = stop
    return np.maximum.accumulate(np.hstack([*parts, graded_min(start, end_min, steps)]), axis=1)


@dataclass(frozen=True)
class NominalFire:
    """A curve that is the same for every row and never cools."""

    curve: Callable[[np.ndarray], np.ndarray]

    def temperature_c(self, time_min: np.ndarray) -> np.ndarray:
        return self.curve(time_min)

    def time_grid_min(self, end_min: np.ndarray, steps: int) -> np.ndarray:
        return np.hstack([np.zeros((len(end_min), 1)), graded_min(0, end_min, steps)])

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
class NaturalFire(ABC):
    """A `Fire` that burns out. Each of its fields has a value for each row."""

    @abstractmethod
    def temperature_c(self, time_min: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def time_grid_min(self, end_min: np.ndarray, steps: int) -> np.ndarray: ...

    @abstractmethod
    def peak_min(self) -> np.ndarray: ...

    @abstractmethod
    def burnout_min(self) -> np.ndarray:
        """When the gas is back at ambient temperature."""

    def parameters(self) -> list[np.ndarray]:
        return [getattr(self, field.name) for field in fields(self)]

    def rows(self, selection: slice) -> Self:
        return type(self)(*(values[selection] for values in self.parameters()))


@dataclass(frozen=True)
class EitherFire(NaturalFire):
    """The rows where `is_first` have one kind of fire, and the others another. Each of the two holds its rows alone."""

    is_first: np.ndarray
    first: NaturalFire
    second: NaturalFire

    def _merged(self, compute: Callable[[NaturalFire, np.ndarray], np.ndarray]) -> np.ndarray:
        """Where one kind has fewer steps, its last is repeated."""
        kinds = [
            (fire, rows) for fire, rows in ((self.first, self.is_first), (self.second, ~self.is_first)) if rows.any()
        ]
        parts = [compute(fire, rows) for fire, rows in kinds]
        merged = np.empty((len(self.is_first), max(part.shape[1] for part in parts)))
        for (_, rows), part in zip(kinds, parts, strict=True):
            merged[rows, : part.shape[1]], merged[rows, part.shape[1] :] = part, part[:, -1:]
        return merged

    def temperature_c(self, time_min: np.ndarray) -> np.ndarray:
        times = np.broadcast_to(time_min, (len(self.is_first), time_min.shape[1]))
        return self._merged(lambda fire, rows: fire.temperature_c(times[rows]))

    def time_grid_min(self, end_min: np.ndarray, steps: int) -> np.ndarray:
        return self._merged(lambda fire, rows: fire.time_grid_min(end_min[rows], steps))

    def peak_min(self) -> np.ndarray:
        return self._merged(lambda fire, _: fire.peak_min()[:, None])[:, 0]

    def burnout_min(self) -> np.ndarray:
        return self._merged(lambda fire, _: fire.burnout_min()[:, None])[:, 0]

    def rows(self, selection: slice) -> Self:
        start, stop, _ = selection.indices(len(self.is_first))
        before, until = (int(np.count_nonzero(self.is_first[:at])) for at in (start, stop))
        first, second = self.first.rows(slice(before, until)), self.second.rows(slice(start - before, stop - until))
        return type(self)(self.is_first[selection], first, second)


@dataclass(frozen=True)
class ParametricFire(NaturalFire):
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
        return self.heating_min + np.maximum(self.peak_c - AMBIENT_C, 0) / self.cooling_c_per_min

    def time_grid_min(self, end_min: np.ndarray, steps: int) -> np.ndarray:
        peak, burnout = np.minimum(self.heating_min, end_min), np.minimum(self.burnout_min(), end_min)
        phases = (
            graded_min(0, peak, steps),
            graded_min(peak, burnout, steps // 2),
            graded_min(burnout, end_min, steps // 2),
        )
        # Rounding must not let one phase start before the last has ended.
        return np.maximum.accumulate(np.hstack([np.zeros((len(end_min), 1)), *phases]), axis=1)

    def peak_min(self) -> np.ndarray:
        return self.heating_min


@dataclass(frozen=True, eq=False)
class TabulatedFire:
    """Straight lines between points (time, gas temperature), of which the first is at time 0."""

    times_min: np.ndarray
    temperatures_c: np.ndarray
    notes: tuple[Doubt, ...] = ()  # of reading its file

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
        pieces = map(graded_min, self.times_min[:-1], self.times_min[1:, None], counts)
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
