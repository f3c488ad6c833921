"""Temperatures in a rectangular section in fire: its mesh, its time steps, and values between the nodes.

x runs from the left face and y from the bottom face.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..fires import AMBIENT_C, MAX_TIME_MIN, Fire
from ..materials.thermal_tables import ThermalMaterial
from .conduction_2d import Face, grid_temperatures_c

EXPOSURES = ("fire", "ambient", "insulated")

_GRADING_MM = 30.0  # elements widen in proportion to this plus their distance from a face
_HALF_ELEMENTS = 20
_HARMLESS_RISE_K = 200.0  # a smaller rise counts as this, as it hardly weakens anything
_FIRE_STEPS = 60
_ROOT_STEP = np.sqrt(MAX_TIME_MIN) / 420  # the longest step, in √min
_CALM_STEP_FACTOR = 8
_EARLY_TIMES_MIN = np.geomspace(1e-5, 8, 130)


class Region(NamedTuple):
    """A rectangle of one material, which covers the regions listed before it."""

    material: ThermalMaterial
    x_mm: tuple[float, float] = (-np.inf, np.inf)
    y_mm: tuple[float, float] = (-np.inf, np.inf)


@dataclass(frozen=True)
class Axis:
    """Nodes along one side, which end at the middle if it is `mirrored`. Materials may change at the `joints`."""

    length_mm: float
    nodes_mm: np.ndarray
    joints: np.ndarray
    mirrored: bool

    def weights(self, points_mm: np.ndarray) -> np.ndarray:
        """Lagrange weights of shape (*points, nodes), from up to four nodes within one material."""
        points = np.minimum(points_mm, self.length_mm - points_mm) if self.mirrored else points_mm
        element = np.clip(np.searchsorted(self.nodes_mm, points) - 1, 0, len(self.nodes_mm) - 2)
        part = np.searchsorted(self.joints, element, side="right")
        start, stop = self.joints[part - 1], self.joints[part]
        stencil = np.maximum(np.minimum(element - 1, stop - 3), start)[..., None] + np.arange(4)
        used = stencil <= stop[..., None]
        at = self.nodes_mm[np.minimum(stencil, stop[..., None])]
        pairs = used[..., :, None] & used[..., None, :] & ~np.eye(4, dtype=bool)
        gaps = np.where(pairs, at[..., :, None] - at[..., None, :], 1)
        local = used * np.where(pairs, (points[..., None] - at)[..., None, :] / gaps, 1).prod(axis=-1)
        weights = np.zeros((*points.shape, len(self.nodes_mm) + 3))
        np.put_along_axis(weights, stencil, local, axis=-1)
        return weights[..., :-3]


@dataclass(frozen=True)
class SectionField:
    """`history_c` has shape (2, times, y nodes, x nodes): the temperatures, and the highest until each time.

    `past_table_min` is when a material first got hotter than its properties are known for.
    """

    x: Axis
    y: Axis
    times_min: np.ndarray
    history_c: np.ndarray
    past_table_min: float

    @functools.cached_property
    def largest_changes_k(self) -> np.ndarray:
        """At any node, in each step."""
        return np.abs(np.diff(self.history_c[0], axis=0)).max(axis=(1, 2))

    @functools.cached_property
    def is_even_across(self) -> bool:
        """Whether the temperatures are the same at every x, as between two insulated sides."""
        return bool(np.ptp(self.history_c[0], axis=-1).max() < 1e-6)

    def remaining_share(self, time_min: np.ndarray) -> np.ndarray:
        """How far the point that is slowest to cool still is from its first temperature, over its highest rise."""
        now_k, highest_k = self._at(time_min) - self.history_c[0, 0]
        return (now_k / np.maximum(highest_k, _HARMLESS_RISE_K)).max(axis=(1, 2))

    def at_points(self, time_min: np.ndarray, x_mm: np.ndarray, y_mm: np.ndarray) -> np.ndarray:
        """The temperature and the highest so far, of shape (2, rows, points), at each row's own time and points."""
        return self.at_weighted(time_min, self.x.weights(x_mm), self.y.weights(y_mm))

    def at_weighted(self, time_min: np.ndarray, x_weights: np.ndarray, y_weights: np.ndarray) -> np.ndarray:
        """The same, from the points' `Axis.weights`."""
        return self._bounded(((y_weights @ self._at(time_min)) * x_weights).sum(axis=-1))

    def on_grid(self, time_min: np.ndarray, x_weights: np.ndarray, y_weights: np.ndarray) -> np.ndarray:
        """The same for one grid of points that all rows share, as shape (2, rows, y points, x points)."""
        return self._bounded(y_weights @ self._at(time_min) @ x_weights.T)

    def _at(self, time_min: np.ndarray) -> np.ndarray:
        after = np.clip(np.searchsorted(self.times_min, time_min), 1, len(self.times_min) - 1)
        share = ((time_min - self.times_min[after - 1]) / np.diff(self.times_min)[after - 1])[:, None, None]
        return (1 - share) * self.history_c[:, after - 1] + share * self.history_c[:, after]

    def _bounded(self, values: np.ndarray) -> np.ndarray:
        """A cubic undershoots just ahead of the heat."""
        values[1] = np.maximum(values.max(axis=0), self.history_c[0, 0, 0, 0])
        return values


def heat_section(
    fire: Fire,
    width_mm: float,
    depth_mm: float,
    regions: Sequence[Region],
    end_min: float,
    exposures: Sequence[str] = ("fire",) * 4,
    *,
    convection_w_m2k: float = 25.0,
    emissivity: float = 0.7,
    cold_side_w_m2k: float = 9.0,
    initial_c: float = AMBIENT_C,
    refinement: int = 1,
    long_cooling: bool = False,
) -> SectionField:
    """The section's temperatures until `end_min`, under the fire of one row. The first region fills the section.

    `exposures` are those of the left, right, bottom and top faces. The steps do not depend on `end_min`, so neither
    do the temperatures. `refinement` multiplies the numbers of elements and time steps. With `long_cooling`, steps are
    longer once the gas is cold again.
    """
    fills = [Region(regions[0].material), *regions[1:]]
    x = _axis(width_mm, [region.x_mm for region in fills], exposures[0] == exposures[1], refinement)
    y = _axis(depth_mm, [region.y_mm for region in fills], exposures[2] == exposures[3], refinement)
    middle_x, middle_y = ((axis.nodes_mm[1:] + axis.nodes_mm[:-1]) / 2 for axis in (x, y))
    material = np.zeros((len(middle_y), len(middle_x)), int)
    for index, (_, (left, right), (bottom, top)) in enumerate(fills):
        material[np.outer((middle_y > bottom) & (middle_y < top), (middle_x > left) & (middle_x < right))] = index
    materials = [region.material for region in fills]
    quick = any((each.conductivity_w_mk / each.heat_capacity_j_m3k).max() > 2e-6 for each in materials)
    times_min = _time_steps_min(fire, end_min, quick or len(fills) > 1, refinement, long_cooling)
    kinds = {
        "fire": Face(fire.temperature_c(times_min[None])[0], convection_w_m2k, emissivity),
        "ambient": Face(initial_c, cold_side_w_m2k),
        "insulated": Face(),
    }
    faces = [kinds[exposure] for exposure in exposures]
    for far_face, axis in ((1, x), (3, y)):
        if axis.mirrored:
            faces[far_face] = kinds["insulated"]  # no heat crosses a plane of symmetry
    nodes_m = x.nodes_mm / 1000, y.nodes_mm / 1000
    history = grid_temperatures_c(*nodes_m, material, materials, faces, 60 * times_min, initial_c)
    highest = np.maximum.accumulate(history)
    return SectionField(
        x, y, times_min, np.array([history, highest]), _past_table_min(highest, material, materials, times_min)
    )


def _past_table_min(
    highest_c: np.ndarray, material: np.ndarray, materials: Sequence[ThermalMaterial], times_min: np.ndarray
) -> float:
    padded = np.pad(np.array([each.known_to_c for each in materials], float)[material], 1, constant_values=np.inf)
    limit_c = np.minimum.reduce([padded[:-1, :-1], padded[1:, :-1], padded[:-1, 1:], padded[1:, 1:]])
    past = (highest_c > limit_c).any(axis=(1, 2))
    return float(times_min[max(int(past.argmax()) - 1, 0)]) if past.any() else np.inf


def graded_mm(length_mm: float, elements: int) -> np.ndarray:
    """Points from a face to `length_mm` inside, which spread out geometrically."""
    return _GRADING_MM * np.expm1(np.log1p(length_mm / _GRADING_MM) * np.linspace(0, 1, elements + 1))


def _axis(length_mm: float, spans_mm: Sequence[tuple[float, float]], same_faces: bool, refinement: int) -> Axis:
    spans = np.clip(spans_mm, 0, length_mm)
    mirrored = same_faces and np.allclose(spans.sum(axis=1), length_mm, rtol=1e-12)
    edges = np.unique(spans)
    edges = edges[np.diff(edges, prepend=-1) > 1e-9 * length_mm]
    nodes, joints = [np.zeros(1)], [0]
    for start, stop in pairwise(edges):
        half_mm = (stop - start) / 2
        count = _HALF_ELEMENTS if len(edges) == 2 else min(int(np.ceil(12 * np.log1p(half_mm / _GRADING_MM))), 24)
        half = graded_mm(half_mm, count * refinement)
        nodes += [start + half[1:], stop - half[-2::-1]]
        joints.append(joints[-1] + 2 * count * refinement)
    last = joints[-1] // 2 if mirrored else joints[-1]
    return Axis(length_mm, np.concatenate(nodes)[: last + 1], np.unique(np.minimum(joints, last)), bool(mirrored))


def _time_steps_min(fire: Fire, end_min: float, quick: bool, refinement: int, long_cooling: bool) -> np.ndarray:
    """The fire's own steps, split where they are long. `quick` materials also need short ones in the first minutes."""
    roots = np.sqrt(np.unique(fire.time_grid_min(np.array([float(MAX_TIME_MIN)]), _FIRE_STEPS)))
    is_calm = long_cooling & (fire.temperature_c(roots[None, :-1] ** 2)[0] <= AMBIENT_C) & (roots[:-1] > 0)
    counts = np.ceil(np.diff(roots) / _ROOT_STEP / np.where(is_calm, _CALM_STEP_FACTOR, 1) - 1e-9).clip(1)
    marks = np.concatenate([[0], np.cumsum(counts)])
    times = np.interp(np.arange(marks[-1] + 1), marks, roots) ** 2
    if quick:
        nearest = np.abs(_EARLY_TIMES_MIN[:, None] / times[1:] - 1).min(axis=1)
        times = np.union1d(times, _EARLY_TIMES_MIN[(nearest > 0.04) & (times[-1] > _EARLY_TIMES_MIN)])
    times = times[: max(int(np.searchsorted(times, end_min)) + 1, 2)]
    return np.interp(np.arange((len(times) - 1) * refinement + 1) / refinement, np.arange(len(times)), times)
