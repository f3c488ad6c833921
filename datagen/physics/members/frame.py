"""The plane-frame solver, for a batch of rows that share a layout. Units are N and mm."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...errors import RowsFailed
from .beam_elements import Elements, element_modes
from .equilibrium import FAILED, UNCONVERGED
from .fire_path import Laws, follow_fire
from .lasting_load import highest_load
from .load_path import follow_load

MAX_ITERATIONS = 200
_AREA = 2  # the property of either kind of fibre that its force is in proportion to


class Fibres(NamedTuple):
    """A section in each row, from `concrete_fibres` and `steel_fibres`: shapes (rows, 5, n) and (rows, 6, m)."""

    concrete: np.ndarray
    steel: np.ndarray


History = Callable[[int], tuple[np.ndarray, Sequence[Fibres]]]  # a row's times, and its sections with a row for each


class FrameResponse(NamedTuple):
    """The state at the load factor or time asked for or, where the frame `failed` before it, at the last `reached`.

    `displacements` (rows, nodes, 3) are x, y and the rotation, anticlockwise. `end_forces` (rows, elements, 2, 3) are
    what the nodes exert on each element's two ends.
    """

    reached: np.ndarray
    failed: np.ndarray
    displacements: np.ndarray
    end_forces: np.ndarray


class NotConverged(RowsFailed):
    """The solver found neither an equilibrium nor a failure."""


def member_fractions(elements: int) -> np.ndarray:
    """Nodes from 0 to 1, closer together at the ends, where a restrained member's moment peaks."""
    even = np.linspace(0, 1, elements + 1)
    return even - 0.6 * np.sin(2 * np.pi * even) / (2 * np.pi)


@dataclass(frozen=True)
class Frame:
    """Elements join each node to the next.

    Attributes
    ----------
    nodes_mm : (rows, nodes, 2)
    supports
        Which of "x", "y" and "r" a node holds.
    loads, springs, stops : (rows, nodes, 3)
        A stop is a spring that is set against the loaded structure, and only resists a positive movement in the fire.
    refinement
        Divides what `follow_fire` allows a step.
    """

    nodes_mm: np.ndarray
    supports: Mapping[int, str]
    section_of_element: ArrayLike
    loads: np.ndarray
    max_iterations: ArrayLike = MAX_ITERATIONS
    springs: ArrayLike = 0.0
    stops: ArrayLike = 0.0
    refinement: int = 1

    def load(self, sections: Sequence[Fibres], load_factor: ArrayLike = np.inf) -> FrameResponse:
        """Raise the loads on sections without a history, to `load_factor` or until the frame fails."""
        concrete, steel = (_stacked(kind, len(self.loads)) for kind in zip(*sections, strict=True))
        found = self._solve(lambda row: Laws(np.zeros(1), concrete[row, None], steel[row, None]), _at_once, load_factor)
        return found._replace(reached=np.where(found.failed, found.reached, load_factor))

    def of_rows(self, rows: np.ndarray) -> "Frame":
        iterations = np.broadcast_to(self.max_iterations, len(self.loads))[rows]
        loads, springs, stops = (each[rows] for each in np.broadcast_arrays(self.loads, self.springs, self.stops))
        nodes_mm = self.nodes_mm[rows]
        return replace(self, nodes_mm=nodes_mm, loads=loads, max_iterations=iterations, springs=springs, stops=stops)

    def through_fire(self, history: History, load_factor: ArrayLike) -> FrameResponse:
        """Load first, and follow each row's history to its end or to failure. What is `reached` is a time."""
        return self._solve(lambda row: _laws(history, row), follow_fire, load_factor)

    def highest_load(self, history: History, at_most: ArrayLike = np.inf) -> FrameResponse:
        """The load factor up to which all last through each row's history, with the state at its end."""
        return self._solve(lambda row: _laws(history, row), highest_load, at_most)

    def _solve(
        self, laws_of: Callable[[int], Laws], solve: Callable[..., tuple[int, float]], load_factor: ArrayLike
    ) -> FrameResponse:
        rows, count = self.nodes_mm.shape[:2]
        of_node, unknowns, held = _numbered(count, self.supports)
        chords, section = np.diff(self.nodes_mm, axis=1), np.full(count - 1, self.section_of_element, np.int64)
        modes, sizes = element_modes(chords), np.repeat(np.linalg.norm(chords, axis=-1, keepdims=True), 2, axis=-1)
        patterns, springs = np.zeros((rows, held + 1)), np.zeros((rows, 3, held + 1))
        patterns[:, of_node], springs[:, 0, of_node], springs[:, 1, of_node] = self.loads, self.springs, self.stops
        patterns[:, held], springs[:, 2] = 0, np.inf
        targets = np.where(patterns.any(axis=1), load_factor, 0.0)
        outcomes, reached = np.empty(rows, int), np.empty(rows)
        displacements, end_forces = np.empty((rows, held + 1)), np.empty((rows, count - 1, 7))
        for row, iterations in enumerate(np.broadcast_to(self.max_iterations, rows)):
            laws = laws_of(row)
            concrete, steel = laws.concrete[0].copy(), laws.steel[0].copy()
            sizes[row, :, 1] = np.abs(np.hstack([concrete[:, 0], steel[:, 0]])).max(axis=-1)[section]
            plastic = np.zeros((count - 1, 2, concrete.shape[-1] + 2 * steel.shape[-1]))
            elements = Elements(unknowns, modes[row], sizes[row], section, concrete, steel, plastic, springs[row], 1.0)
            solving = int(iterations), self.refinement, displacements[row], end_forces[row]
            outcomes[row], reached[row] = solve(elements, laws, patterns[row], targets[row], *solving)
            if outcomes[row] == UNCONVERGED:
                raise NotConverged(
                    "the solver did not converge, which says nothing of whether the structure fails. "
                    f"Raise max_iterations from {iterations:g}.",
                    row,
                )
        by_end = end_forces[..., :6].reshape(rows, -1, 2, 3)
        return FrameResponse(reached, outcomes == FAILED, displacements[:, of_node], by_end)


def _at_once(
    elements: Elements, laws: Laws, pattern: np.ndarray, load: float, iterations: int, _: int, *state: np.ndarray
) -> tuple[int, float]:
    return follow_load(elements, pattern, load, iterations, *state)


def _laws(history: History, row: int) -> Laws:
    times_min, sections = history(row)
    return Laws(times_min, *(_stacked(kind, len(times_min)) for kind in zip(*sections, strict=True)))


def _numbered(nodes: int, supports: Mapping[int, str]) -> tuple[np.ndarray, np.ndarray, int]:
    """The unknowns of each node and each element, numbered along the frame, and the index of those that are held."""
    places = 4.0 * np.arange(nodes)[:, None] + np.arange(3)
    for node, directions in supports.items():
        places[node, ["xyr".index(direction) for direction in directions]] = np.inf
    inner = 4.0 * np.arange(nodes - 1) + 3
    numbers = np.unique(np.concatenate([places.ravel(), inner, [np.inf]]), return_inverse=True)[1]
    of_node = numbers[: 3 * nodes].reshape(nodes, 3)
    unknowns = np.column_stack([of_node[:-1], of_node[1:], numbers[3 * nodes : -1]])
    return of_node, np.array(unknowns, np.int64, order="C"), int(numbers[-1])


def _stacked(sections: Sequence[np.ndarray], rows: int) -> np.ndarray:
    """Shape (rows, sections, properties, fibres), filled up with fibres that carry nothing."""
    stacked = np.empty((rows, len(sections), sections[0].shape[-2], max(each.shape[-1] for each in sections)))
    for index, fibres in enumerate(sections):
        count = fibres.shape[-1]
        stacked[:, index, :, :count], stacked[:, index, :, count:] = fibres, fibres[..., -1:]
        stacked[:, index, _AREA, count:] = 0
    return stacked
