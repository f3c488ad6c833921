"""A rectangular compartment with windows."""

from typing import NamedTuple

import numpy as np


class Room(NamedTuple):
    """`length_m` is the longer side. `open_width_m` is the windows' total width, times the share that is open."""

    length_m: np.ndarray
    width_m: np.ndarray
    height_m: np.ndarray
    open_width_m: np.ndarray
    window_height_m: np.ndarray

    @property
    def floor_area_m2(self) -> np.ndarray:
        return self.length_m * self.width_m

    @property
    def total_area_m2(self) -> np.ndarray:
        """A_t: floor, ceiling and walls, with their openings."""
        return 2 * self.floor_area_m2 + 2 * (self.length_m + self.width_m) * self.height_m

    @property
    def floor_ratio(self) -> np.ndarray:
        return self.floor_area_m2 / self.total_area_m2

    @property
    def open_area_m2(self) -> np.ndarray:
        return self.open_width_m * self.window_height_m

    @property
    def ventilation(self) -> np.ndarray:
        """A_v √h, in m^2.5."""
        return self.open_area_m2 * np.sqrt(self.window_height_m)

    @property
    def opening_factor(self) -> np.ndarray:
        return self.ventilation / self.total_area_m2
