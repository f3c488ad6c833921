"""The sagging capacity of a slab with one layer of bars, by the rectangular stress block of EN 1992-1-1, 3.1.7.

The block reaches 0.8 of the way to the neutral axis, and the top crushes at a strain of 3.5 ‰. The bars have the stress
that their strain then gives on the curve of EN 1992-1-2. Where they yield, this is Eq. 12 of Chaudhary, Van Coile and
Gernay.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from ..compiled import compiled
from ..materials import steel
from ..materials.strength_factors import SMALLEST_FACTOR
from ..materials.stress_strain import YIELD_STRAIN, steel_curve

_BLOCK_SHARE, _CRUSHING_STRAIN, _BAR_MODULUS_MPA = 0.8, 0.0035, 200_000.0


class Strip(NamedTuple):
    """Arrays that broadcast together. Both strengths are those when hot."""

    fc_mpa: np.ndarray
    fy_mpa: np.ndarray
    effective_depth_mm: np.ndarray
    steel_area_mm2: np.ndarray
    width_mm: np.ndarray
    bar_temperature_c: np.ndarray

    def bar_strain(self, block_mm: np.ndarray) -> np.ndarray:
        return _CRUSHING_STRAIN * (_BLOCK_SHARE * self.effective_depth_mm / block_mm - 1)

    def bar_force_n(self, block_mm: np.ndarray, kind: str) -> np.ndarray:
        stiffness = np.maximum(steel.eurocode_modulus_factor(self.bar_temperature_c, kind), SMALLEST_FACTOR)
        proportional_mpa = self.fy_mpa * steel.proportional_share(self.bar_temperature_c, kind)
        strain = np.clip(self.bar_strain(block_mm), 0, YIELD_STRAIN)
        laws = np.array(np.broadcast_arrays(strain, _BAR_MODULUS_MPA * stiffness, proportional_mpa, self.fy_mpa))
        return self.steel_area_mm2 * _stresses_mpa(laws.reshape(4, -1)).reshape(laws.shape[1:])

    def balanced_block_mm(self, kind: str = "hot_rolled_bar") -> np.ndarray:
        """The block whose force is the bars'. Each array has a value for each row."""
        block_mm = self.steel_area_mm2 * self.fy_mpa / (self.width_mm * self.fc_mpa)

        def excess_n(block_mm: np.ndarray, *parts: np.ndarray) -> np.ndarray:
            strip = Strip(*parts)
            return strip.bar_force_n(block_mm, kind) - block_mm * strip.width_mm * strip.fc_mpa

        if (short := self.bar_strain(block_mm) < YIELD_STRAIN).any():
            deepest_mm, parts = _BLOCK_SHARE * self.effective_depth_mm[short], tuple(each[short] for each in self)
            block_mm[short] = find_root(excess_n, (1e-9 * deepest_mm, deepest_mm), args=parts).x
        return block_mm

    def moment_knm(self, block_mm: np.ndarray) -> np.ndarray:
        return block_mm * self.width_mm * self.fc_mpa * (self.effective_depth_mm - block_mm / 2) / 1e6

    def needed_block_mm(self, moment_knm: ArrayLike) -> np.ndarray:
        """The block that gives this moment, or else the whole depth to the bars."""
        spare_mm2 = self.effective_depth_mm**2 - np.multiply(2e6, moment_knm) / (self.width_mm * self.fc_mpa)
        return self.effective_depth_mm - np.sqrt(np.maximum(spare_mm2, 0))

    def reserve_ratio(self, moment_knm: ArrayLike, kind: str) -> np.ndarray:
        """Falls through 1 where the strip fails under this moment: the bars' force over that which it needs."""
        block_mm = self.needed_block_mm(moment_knm)
        return self.bar_force_n(block_mm, kind) / (block_mm * self.width_mm * self.fc_mpa)


@compiled
def _stresses_mpa(laws: np.ndarray) -> np.ndarray:
    stresses = np.empty(laws.shape[1])
    for at in range(len(stresses)):
        stresses[at] = steel_curve(laws[0, at], laws[1, at], laws[2, at], laws[3, at])[0]
    return stresses
