"""The plane-frame solver, for a batch of rows that share a layout. Units are N and mm."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...errors import RowsFailed
from .beam_elements import Elements, element_modes
from .load_path import FAILED, UNCONVERGED, follow_load

MAX_ITERATIONS = 200


class Fibres(NamedTuple):
    """A section in each row, from `concrete_fibres` and `steel_fibres`: shapes (rows, 5, n) and (rows, 10, m)."""

    concrete: np.ndarray
    steel: np.ndarray


class FrameResponse(NamedTuple):
    """The state at the load factor asked for or, where the frame `failed` before it, at its peak.

    `displacements` (rows, nodes, 3) are x, y and the rotation, anticlockwise. `end_forces` (rows, elements, 2, 3) are
    what the nodes exert on each element's two ends.
    """

    load_factor: np.ndarray
    failed: np.ndarray
    displacements: np.ndarray
    end_forces: np.ndarray


class NotConverged(RowsFailed):
    """The solver found neither an equilibrium nor a failure."""


def member_fractions(elements: int) -> np.ndarray:
    """Nodes from 0 to 1, closer together at the ends, where a restrained member's moment peaks."""
    even = np.linspace(0, 1, elements + 1)
    return even - 0.6 * np.sin(2 * np.pi * even) / (2 * np.pi)


def solve_frame(
    nodes_mm: np.ndarray,
    supports: Mapping[int, str],
    sections: Sequence[Fibres],
    section_of_element: ArrayLike,
    loads: np.ndarray,
    load_factor: ArrayLike = np.inf,
    max_iterations: ArrayLike = MAX_ITERATIONS,
    ends: np.ndarray | None = None,
) -> FrameResponse:
    """Raise `loads` (rows, nodes, 3) to `load_factor`, or until the frame fails.

    `nodes_mm` has shape (rows, nodes, 2). Elements join the pairs of nodes in `ends`, or else each node to the next.
    `supports` says which of "x", "y" and "r" a node holds.
    """
    rows, count = nodes_mm.shape[:2]
    ends = np.column_stack([np.arange(count - 1), np.arange(1, count)]) if ends is None else ends
    of_node, unknowns, held = _numbered(count, ends, supports)
    chords = nodes_mm[:, ends[:, 1]] - nodes_mm[:, ends[:, 0]]
    section = np.array(np.broadcast_to(section_of_element, len(ends)), np.int64)
    concrete, steel = (_stacked(kind, rows) for kind in zip(*sections, strict=True))
    reach = np.abs(np.concatenate([concrete[:, :, 0], steel[:, :, 0]], axis=-1)).max(axis=-1)
    modes, sizes = element_modes(chords), np.stack([np.linalg.norm(chords, axis=-1), reach[:, section]], axis=-1)
    patterns = np.zeros((rows, held + 1))
    patterns[:, of_node] = loads
    patterns[:, held] = 0
    targets = np.where(patterns.any(axis=1), load_factor, 0.0)
    outcomes, reached = np.empty(rows, int), np.empty(rows)
    displacements, end_forces = np.empty((rows, held + 1)), np.empty((rows, len(ends), 7))
    for row, iterations in enumerate(np.broadcast_to(max_iterations, rows)):
        elements = Elements(unknowns, modes[row], np.array(sizes[row]), section, concrete[row], steel[row], 1.0)
        outcomes[row], reached[row] = follow_load(
            elements, patterns[row], targets[row], int(iterations), displacements[row], end_forces[row]
        )
        if outcomes[row] == UNCONVERGED:
            raise NotConverged(
                "the solver did not converge, which says nothing of whether the structure fails. "
                f"Raise max_iterations from {iterations:g}.",
                row,
            )
    failed = outcomes == FAILED
    by_end = end_forces[..., :6].reshape(rows, -1, 2, 3)
    return FrameResponse(np.where(failed, reached, load_factor), failed, displacements[:, of_node], by_end)


def _numbered(nodes: int, ends: np.ndarray, supports: Mapping[int, str]) -> tuple[np.ndarray, np.ndarray, int]:
    """The unknowns of each node and each element, numbered along the frame, and the index of those that are held."""
    places = 4.0 * np.arange(nodes)[:, None] + np.arange(3)
    for node, directions in supports.items():
        places[node, ["xyr".index(direction) for direction in directions]] = np.inf
    inner = 4.0 * ends.min(axis=1) + 3 + np.arange(len(ends)) / len(ends)
    numbers = np.unique(np.concatenate([places.ravel(), inner, [np.inf]]), return_inverse=True)[1]
    of_node = numbers[: 3 * nodes].reshape(nodes, 3)
    unknowns = np.column_stack([of_node[ends].reshape(-1, 6), numbers[3 * nodes : -1]])
    return of_node, np.array(unknowns, np.int64, order="C"), int(numbers[-1])


def _stacked(sections: Sequence[np.ndarray], rows: int) -> np.ndarray:
    """Shape (rows, sections, properties, fibres), filled up with fibres that carry nothing."""
    stacked = np.zeros((rows, len(sections), sections[0].shape[-2], max(each.shape[-1] for each in sections)))
    for index, fibres in enumerate(sections):
        stacked[:, index, :, : fibres.shape[-1]] = fibres
    return stacked
