"""The simplified natural fire of DIN EN 1991-1-2/NA, Annex AA, by Zehfuss and Hosser. MW, MJ, s and °C throughout."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .fires import AMBIENT_C, NaturalFire, phased_grid_min
from .room import Room

_REFERENCE_LOAD_MJ_M2 = 1300
_HEAT_RELEASE_MW_M2 = 0.25
_STEADY_SHARE = 0.7  # of the fuel, which is burnt when the decay starts
_SLOWEST_DECAY = 0.9


class Points(NamedTuple):
    """Of shape (3, rows): the ends of growth, of full burning and of decay."""

    times_s: np.ndarray
    temperatures_c: np.ndarray


def peak_release_mw(room: Room, factor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """And whether ventilation limits it."""
    by_air, by_fuel = 1.21 * room.ventilation, _HEAT_RELEASE_MW_M2 * room.floor_area_m2
    return factor * np.minimum(by_air, by_fuel), by_air < by_fuel


def reference_points(room: Room, inertia: np.ndarray, growth_s: np.ndarray, factor: np.ndarray) -> Points:
    """Of the fire with 1300 MJ/m²."""
    (release, is_starved), opening = peak_release_mw(room, factor), room.opening_factor
    fuel_mj, grown_s = _REFERENCE_LOAD_MJ_M2 * room.floor_area_m2, growth_s * np.sqrt(release)
    steady_s = grown_s + np.maximum(_STEADY_SHARE * fuel_mj / release - grown_s / 3, 1)
    by_air = [
        1175 - 8.75 / opening - 0.1 * inertia,
        np.minimum(2175 + (0.004 * inertia - 17) / opening - 0.4 * inertia, 1340),
        1060 - 5 / opening - 0.16 * inertia,
    ]
    k = np.cbrt(release**2 / (room.ventilation * np.maximum(room.total_area_m2 - room.open_area_m2, 1) * inertia))
    by_fuel = [np.minimum(20 + slope * k, most) for slope, most in ((24_000, 980), (33_000, 1340), (16_000, 660))]
    times_s = [grown_s, steady_s, steady_s + 2 * (1 - _STEADY_SHARE) * fuel_mj / release]
    return Points(np.array(times_s), np.where(is_starved, by_air, by_fuel))


@dataclass(frozen=True)
class DinFire(NaturalFire):
    """A parabola up to the first point, and a square root in time through each of the others.

    Far outside their scope the formulas give points that no fire has. Such a row `is_mended`, so that it ends.
    """

    grown_min: np.ndarray
    grown_c: np.ndarray
    steady_min: np.ndarray
    steady_c: np.ndarray
    decayed_min: np.ndarray
    decayed_c: np.ndarray
    is_mended: np.ndarray

    @classmethod
    def of_room(
        cls, room: Room, fire_load_mj_m2: np.ndarray, inertia: np.ndarray, growth_s: np.ndarray, factor: np.ndarray
    ) -> Self:
        """`growth_s` is t_α, the time to 1 MW. `factor` is γ_fi,Q, on the heat release."""
        (t1, t2, t3), reference_c = reference_points(room, inertia, growth_s, factor)
        c1, c2, c3 = np.maximum(reference_c, AMBIENT_C)
        release, fuel_mj = peak_release_mw(room, factor)[0], np.maximum(fire_load_mj_m2 * room.floor_area_m2, 1e-9)
        steady_for_s = _STEADY_SHARE * fuel_mj / release - t1 / 3
        t2x = np.where(steady_for_s > 0, t1 + steady_for_s, np.cbrt(3 * _STEADY_SHARE * fuel_mj * growth_s**2))
        c2x = np.where(
            steady_for_s > 0,
            c1 + (c2 - c1) * np.sqrt(np.maximum(steady_for_s, 0) / (t2 - t1)),
            AMBIENT_C + (c1 - AMBIENT_C) * (t2x / t1) ** 2,
        )
        t3x = t2x + 2 * (1 - _STEADY_SHARE) * fuel_mj / release
        c3x, highest_c = c3 * np.log1p(t3x / 60) / np.log1p(t3 / 60), AMBIENT_C + _SLOWEST_DECAY * (c2x - AMBIENT_C)
        flashover_s = growth_s * np.sqrt(0.0078 * room.total_area_m2 + 0.378 * room.ventilation)
        grown_s = np.minimum(t1, flashover_s)
        is_mended = (c3x > highest_c) | (reference_c < AMBIENT_C).any(axis=0)
        grown = np.minimum(grown_s, t2x) / 60, np.where(grown_s < t2x, c1, c2x)
        return cls(*grown, t2x / 60, c2x, t3x / 60, np.minimum(c3x, highest_c), is_mended)

    def temperature_c(self, time_min: np.ndarray) -> np.ndarray:
        t1, c1, t2, c2, t3, c3, _ = (values[:, None] for values in self.parameters())
        growing = AMBIENT_C + (c1 - AMBIENT_C) * (time_min / t1) ** 2
        steady = c1 + (c2 - c1) * np.sqrt(np.maximum(time_min - t1, 0) / np.maximum(t2 - t1, 1e-12))
        decaying = np.maximum(c2 + (c3 - c2) * np.sqrt(np.maximum(time_min - t2, 0) / (t3 - t2)), AMBIENT_C)
        return np.where(time_min <= t1, growing, np.where(time_min <= t2, steady, decaying))

    def burnout_min(self) -> np.ndarray:
        share = (self.steady_c - AMBIENT_C) / np.maximum(self.steady_c - self.decayed_c, 1e-12)
        return self.steady_min + (self.decayed_min - self.steady_min) * share**2

    def time_grid_min(self, end_min: np.ndarray, steps: int) -> np.ndarray:
        return phased_grid_min([self.grown_min, self.steady_min, self.burnout_min()], end_min, 2 * steps // 3)

    def peak_min(self) -> np.ndarray:
        return np.where(self.steady_c < self.grown_c, self.grown_min, self.steady_min)
