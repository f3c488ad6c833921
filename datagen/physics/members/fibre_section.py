"""A heated rectangular section of reinforced concrete, as fibres."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..heat.section import Axis, SectionField, graded_mm
from ..materials import concrete, steel
from ..materials.strength_factors import SMALLEST_FACTOR, concrete_factor, steel_factor
from ..materials.stress_strain import concrete_fibres, steel_fibres
from .frame import Fibres

_STRIPS_IN_HALF_DEPTH = 9
_STRIPS_IN_HALF_WIDTH = 6
_STEP_K = 40.0


class Bars(NamedTuple):
    """Axes and areas of shape (rows, bars). A row with fewer bars has areas of 0."""

    x_mm: np.ndarray
    y_mm: np.ndarray
    area_mm2: np.ndarray


def perimeter_bars(
    width_mm: np.ndarray, depth_mm: np.ndarray, axis_mm: np.ndarray, counts: Sequence[np.ndarray], area_mm2: np.ndarray
) -> Bars:
    """Bars spread evenly at `axis_mm` from the faces. `counts`, along the width and the depth, include both corners."""
    side, step = np.arange(4 * int(np.max(counts) - 1)) % 4, np.arange(4 * int(np.max(counts) - 1)) // 4
    gaps = np.transpose(counts)[:, side % 2] - 1
    along = np.minimum(step / gaps, 1)
    unit_x, unit_y = np.choose(side, [along, 1, 1 - along, 0]), np.choose(side, [0, along, 1, 1 - along])
    x, y = (
        axis_mm[:, None] + (size - 2 * axis_mm)[:, None] * at for size, at in ((width_mm, unit_x), (depth_mm, unit_y))
    )
    return Bars(x, y, (step < gaps) * (area_mm2 / (step < gaps).sum(axis=1))[:, None])


def bar_layer(
    width_mm: np.ndarray, side_axis_mm: np.ndarray, y_mm: np.ndarray, count: np.ndarray, area_mm2: np.ndarray
) -> Bars:
    """Two or more bars spread evenly across the width."""
    index = np.arange(int(count.max()))
    x = side_axis_mm[:, None] + (width_mm - 2 * side_axis_mm)[:, None] * np.minimum(index / (count[:, None] - 1), 1)
    return Bars(x, np.broadcast_to(y_mm[:, None], x.shape), (index < count[:, None]) * (area_mm2 / count)[:, None])


@dataclass(frozen=True)
class ReinforcedSection:
    """Sections that share one temperature field. Each array has a value for each row.

    A bar has the temperature of the concrete at its axis. In cooling, a fibre keeps the law of the highest
    temperature that it reached, while its thermal strain follows the present one.
    """

    temperatures: SectionField
    bars: Bars
    fc_mpa: np.ndarray
    fy_mpa: np.ndarray
    modulus_mpa: np.ndarray
    concrete_eps: np.ndarray
    steel_eps: np.ndarray
    strength_model: str = "eurocode"
    aggregate: str = "siliceous"
    steel: str = "hot_rolled_bar"
    logistic: Mapping[str, np.ndarray] = field(default_factory=dict)
    refinement: int = 1

    def bar_temperatures_c(self, time_min: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The temperature and the highest so far, of shape (2, rows, bars)."""
        return self.temperatures.at_weighted(time_min, *(each[rows] for each in self._bar_weights))

    @functools.cached_property
    def _bar_weights(self) -> tuple[np.ndarray, np.ndarray]:
        return self.temperatures.x.weights(self.bars.x_mm), self.temperatures.y.weights(self.bars.y_mm)

    @functools.cached_property
    def _grid(self) -> tuple[np.ndarray, ...]:
        """The concrete fibres' y and areas, and the weights of their x and y."""
        heat = self.temperatures
        x, widths = _gauss_points(heat.x, _STRIPS_IN_HALF_WIDTH * self.refinement, heat.x.mirrored)
        if heat.is_even_across:
            x, widths = x[:1], widths.sum(keepdims=True)
        y, heights = _gauss_points(heat.y, _STRIPS_IN_HALF_DEPTH * self.refinement, False)
        y_mm, area_mm2 = np.repeat(y - heat.y.length_mm / 2, len(x)), np.outer(heights, widths).ravel()
        return y_mm, area_mm2, heat.x.weights(x), heat.y.weights(y)

    def fibres(self, time_min: np.ndarray, rows: np.ndarray) -> Fibres:
        """The fibres of the chosen rows, each at its time, or of one row at several. y is from the depth's middle."""
        heat, (y_mm, area_mm2, *weights) = self.temperatures, self._grid
        at_bars, bar_area = self.bar_temperatures_c(time_min, rows), self.bars.area_mm2[rows]
        bar_y = self.bars.y_mm[rows] - heat.y.length_mm / 2
        # The bars' places are taken out of the concrete by fibres of negative area.
        on_grid = heat.on_grid(time_min, *weights).reshape(2, len(time_min), -1)
        now_c, max_c = np.concatenate([on_grid, at_bars], axis=-1)
        all_y = np.hstack([np.tile(y_mm, (len(rows), 1)), bar_y])
        area = np.hstack([np.tile(area_mm2, (len(rows), 1)), -bar_area])
        logistic = {name: values[rows, None] for name, values in self.logistic.items()}
        factor = concrete_factor(self.strength_model, max_c, self.concrete_eps[rows, None], self.aggregate, logistic)
        cooled, (peak, ultimate) = concrete.cooling_factor(now_c, max_c), concrete.limit_strains(max_c)
        strength = self.fc_mpa[rows, None] * factor * cooled
        # The descending branch keeps its slope in cooling, so it ends sooner.
        strains = peak, peak + cooled * (ultimate - peak), concrete.thermal_strain(now_c, self.aggregate)
        return Fibres(concrete_fibres(all_y, area, strength, *strains), self._steel(bar_y, bar_area, at_bars, rows))

    def _steel(self, y_mm: np.ndarray, area_mm2: np.ndarray, at_bars_c: np.ndarray, rows: np.ndarray) -> np.ndarray:
        now_c, max_c = at_bars_c
        factor = steel_factor(self.strength_model, max_c, self.steel_eps[rows, None], self.steel)
        yield_mpa = self.fy_mpa[rows, None] * np.maximum(factor, SMALLEST_FACTOR)
        stiffness = np.maximum(steel.eurocode_modulus_factor(max_c, self.steel), SMALLEST_FACTOR)
        law = (
            self.modulus_mpa[rows, None] * stiffness,
            yield_mpa * steel.proportional_share(max_c, self.steel),
            yield_mpa,
        )
        return steel_fibres(y_mm, area_mm2, *law, steel.thermal_strain(now_c))


def history_times_min(fields: Sequence[SectionField], end_min: float, refinement: int = 1) -> np.ndarray:
    """From 0 to `end_min`, with at most about `_STEP_K` between two at any point. The fields share a fire."""
    changes_k = np.max([each.largest_changes_k for each in fields], axis=0)
    steps = np.floor(np.cumsum(changes_k) * refinement / _STEP_K)
    times_min = fields[0].times_min[1:][np.diff(steps, prepend=0) > 0]
    return np.unique([0, *times_min[times_min < end_min], end_min])


def _gauss_points(axis: Axis, strips: int, folded: bool) -> tuple[np.ndarray, np.ndarray]:
    """Two points in each strip, and their widths. A `folded` side has those of one half, with twice the width."""
    edges = graded_mm(axis.length_mm / 2, strips)
    widths = np.repeat(np.diff(edges) / 2, 2)
    points = np.repeat((edges[1:] + edges[:-1]) / 2, 2) + widths * np.tile([-1, 1], strips) / np.sqrt(3)
    if folded:
        return points, 2 * widths
    return np.concatenate([points, axis.length_mm - points]), np.tile(widths, 2)
