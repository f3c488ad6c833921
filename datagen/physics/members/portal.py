"""A portal frame of two equal columns and a beam, with rigid joints."""

import numpy as np
from numpy.typing import ArrayLike

from .frame import MAX_ITERATIONS, Frame, FrameResponse, member_fractions

BASES = {"fixed": "xyr", "pinned": "xy"}
_MEMBER_ELEMENTS = 8


def portal_frame(
    span_mm: np.ndarray,
    height_mm: np.ndarray,
    beam_load_kn_m: ArrayLike,
    column_load_kn: ArrayLike = 0.0,
    lateral_load_kn: ArrayLike = 0.0,
    bases: str = "fixed",
    max_iterations: ArrayLike = MAX_ITERATIONS,
    refinement: int = 1,
) -> Frame:
    """Lengths are between the members' axes. The columns have the first section, and the beam the second."""
    count = _MEMBER_ELEMENTS * refinement
    along = member_fractions(count)
    unit_x = np.concatenate([np.zeros(count), along, np.ones(count)])
    unit_y = np.concatenate([along[:-1], np.ones(count + 1), along[-2::-1]])
    nodes = np.stack([span_mm[:, None] * unit_x, height_mm[:, None] * unit_y], axis=-1)
    left, right = count, 2 * count
    lengths = span_mm[:, None] * np.diff(along)
    weights = np.reshape(beam_load_kn_m, (-1, 1)) * lengths
    loads = np.zeros((*nodes.shape[:2], 3))
    for start, turn in ((left, -1), (left + 1, 1)):
        loads[:, start : start + count, 1] -= weights / 2
        loads[:, start : start + count, 2] += turn * weights * lengths / 12
    loads[:, [left, right], 1] -= 1000 * np.reshape(column_load_kn, (-1, 1))
    loads[:, left, 0] = np.multiply(1000, lateral_load_kn)
    return Frame(nodes, dict.fromkeys((0, -1), BASES[bases]), np.repeat([0, 1, 0], count), loads, max_iterations)


def portal_outputs(found: FrameResponse) -> dict[str, np.ndarray]:
    """Forces in the left column, and displacements.

    Shear is positive where the beam pushes the column outwards, a moment where it stretches the outer face, sway to
    the right, and the deflection downwards.
    """
    count = found.end_forces.shape[1] // 3
    left, right = count, 2 * count
    base, top = found.end_forces[:, 0, 0], found.end_forces[:, left - 1, 1]
    rise_mm = found.displacements[:, :, 1]
    return {
        "shear_kn": -top[:, 0] / 1e3,
        "axial_kn": -top[:, 1] / 1e3,
        "joint_moment_knm": -top[:, 2] / 1e6,
        "base_moment_knm": base[:, 2] / 1e6,
        "sway_mm": found.displacements[:, left, 0],
        "deflection_mm": rise_mm[:, [left, right]].mean(axis=1) - rise_mm[:, left + count // 2],
    }
