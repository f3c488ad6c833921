"""Plane beam elements of fibre sections, with second-order effects for moderate rotations.

An element has a cubic deflection, a linear axial strain and two Gauss points. Its seven unknowns are x, y and the
rotation at each end, and the slope of the axial strain. Without that last one, a section whose neutral axis moves as
it cracks would be far too stiff. A section's y points to the left of the way from the first node to the second.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import compiled
from ..materials.stress_strain import keep_plastic_strains, section_forces

_GAUSS = 1 / np.sqrt(3)
_RESIDUAL_MODULUS_MPA = 0.003  # keeps a section that has wholly cracked or yielded from being singular


class Elements(NamedTuple):
    """One structure.

    Attributes
    ----------
    unknowns : (elements, 7)
        The index of each unknown. Those that are held share the last one.
    modes : (elements, 5, 7)
        From the unknowns to stretch, chord rotation, the two end rotations from the chord, and the strain's slope.
    sizes_mm : (elements, 2)
        Length, and the distance of the outermost fibre.
    section : (elements,)
        The index into `concrete` (sections, 5, fibres) and `steel` (sections, 6, bars).
    plastic : (elements, 2, fibres + 2 bars)
        The plastic strains at each Gauss point.
    springs : (3, unknowns)
        A spring's stiffness on each unknown, that of a stop which only resists its rise, and where the stop begins.
    """

    unknowns: np.ndarray
    modes: np.ndarray
    sizes_mm: np.ndarray
    section: np.ndarray
    concrete: np.ndarray
    steel: np.ndarray
    plastic: np.ndarray
    springs: np.ndarray
    second_order: float  # 1, or 0 to leave those effects out


def element_modes(chords_mm: np.ndarray) -> np.ndarray:
    """`Elements.modes` for chords of shape (…, 2)."""
    along = chords_mm / (chords_mm**2).sum(axis=-1, keepdims=True)
    normal = along[..., ::-1] * [-1, 1]
    modes = np.zeros((*chords_mm.shape[:-1], 5, 7))
    for mode, direction in enumerate((along, normal, -normal, -normal)):
        modes[..., mode, 0:2], modes[..., mode, 3:5] = -direction, direction
    modes[..., 2, 2] = modes[..., 3, 5] = modes[..., 4, 6] = 1
    return modes


@compiled
def _deformations(elements: Elements, element: int, displacements: np.ndarray, out: np.ndarray) -> None:
    for mode in range(5):
        out[mode] = 0.0
        for local in range(7):
            out[mode] += elements.modes[element, mode, local] * displacements[elements.unknowns[element, local]]


@compiled
def largest_strain(elements: Elements, displacements: np.ndarray) -> tuple[float, float]:
    """The largest fibre strain and the largest chord rotation, to first order."""
    modes, strain, rotation = np.empty(5), 0.0, 0.0
    for element in range(len(elements.section)):
        _deformations(elements, element, displacements, modes)
        curvature = (abs(modes[3] - modes[2]) + 3 * _GAUSS * abs(modes[2] + modes[3])) / elements.sizes_mm[element, 0]
        strain = max(strain, abs(modes[0]) + _GAUSS * abs(modes[4]) + curvature * elements.sizes_mm[element, 1])
        rotation = max(rotation, abs(modes[1]))
    return strain, rotation


@compiled
def _strains(elements: Elements, element: int, modes: np.ndarray, point: float) -> tuple[float, float]:
    """The axial strain and the curvature at a point from −1 to 1."""
    chord, first, second = modes[1], modes[2], modes[3]
    # The mean of half the slope squared: its value at each point would lock the element.
    bowing = chord**2 / 2 + (2 * first**2 - first * second + 2 * second**2) / 30
    curvature = ((3 * point - 1) * first + (3 * point + 1) * second) / elements.sizes_mm[element, 0]
    return modes[0] + elements.second_order * bowing + point * modes[4], curvature


@compiled
def keep_state(elements: Elements, displacements: np.ndarray) -> None:
    """Make an equilibrium part of the fibres' history."""
    modes = np.empty(5)
    for element, section in enumerate(elements.section):
        _deformations(elements, element, displacements, modes)
        for index, point in enumerate((-_GAUSS, _GAUSS)):
            fibres = elements.concrete[section], elements.steel[section], elements.plastic[element, index]
            keep_plastic_strains(*fibres, *_strains(elements, element, modes, point))


@compiled
def assemble(
    elements: Elements, displacements: np.ndarray, forces: np.ndarray, stiffness: np.ndarray, end_forces: np.ndarray
) -> None:
    """The internal forces and tangent stiffness, and the forces (elements, 7) that each element's ends receive."""
    forces[:], stiffness[:], end_forces[:] = 0.0, 0.0, 0.0
    for at, moved in enumerate(displacements):
        spring, stop, beyond = elements.springs[0, at], elements.springs[1, at], moved - elements.springs[2, at]
        forces[at], stiffness[at, at] = spring * moved + stop * max(beyond, 0.0), spring + stop * (beyond >= 0)
    work = np.empty((14, 5))
    modes, gradient, of_strain, of_curvature, hessian, column = work[0], work[1], work[2], work[3], work[4:9], work[9]
    for element in range(len(elements.section)):
        _deformations(elements, element, displacements, modes)
        chord, first, second = modes[1], modes[2], modes[3]
        length, reach = elements.sizes_mm[element, 0], elements.sizes_mm[element, 1]
        concrete, steel = elements.concrete[elements.section[element]], elements.steel[elements.section[element]]
        order = elements.second_order
        gradient[:], hessian[:], of_curvature[:] = 0.0, 0.0, 0.0
        of_strain[0], of_strain[1] = 1.0, order * chord
        of_strain[2], of_strain[3] = order * (4 * first - second) / 30, order * (4 * second - first) / 30
        for index, point in enumerate((-_GAUSS, _GAUSS)):
            of_strain[4], of_curvature[2], of_curvature[3] = point, (3 * point - 1) / length, (3 * point + 1) / length
            (strain, curvature), plastic = _strains(elements, element, modes, point), elements.plastic[element, index]
            axial, moment, stretching, coupling, bending = section_forces(concrete, steel, plastic, strain, curvature)
            residual = _RESIDUAL_MODULUS_MPA * reach**2
            axial, stretching = axial + residual * strain, stretching + residual
            moment, bending = moment + residual * reach**2 * curvature, bending + residual * reach**2
            for row in range(5):
                gradient[row] += length / 2 * (axial * of_strain[row] + moment * of_curvature[row])
                by_strain = length / 2 * (stretching * of_strain[row] + coupling * of_curvature[row])
                by_curvature = length / 2 * (coupling * of_strain[row] + bending * of_curvature[row])
                for other in range(5):
                    hessian[row, other] += by_strain * of_strain[other] + by_curvature * of_curvature[other]
            hessian[1, 1] += order * axial * length / 2
            for end in (2, 3):
                hessian[end, end] += order * axial * length / 15
                hessian[end, 5 - end] -= order * axial * length / 60
        shape, unknowns = elements.modes[element], elements.unknowns[element]
        for local in range(7):
            column[:] = 0.0
            for row in range(5):
                end_forces[element, local] += shape[row, local] * gradient[row]
                for other in range(5):
                    column[other] += shape[row, local] * hessian[row, other]
            forces[unknowns[local]] += end_forces[element, local]
            for other in range(7):
                total = 0.0
                for row in range(5):
                    total += column[row] * shape[row, other]
                stiffness[unknowns[local], unknowns[other]] += total
