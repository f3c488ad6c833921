"""One stable equilibrium of a structure, by Newton's method.

It is found as a minimum of the energy, so a straight column cannot pass its buckling load.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import compiled
from .beam_elements import Elements, assemble, largest_strain

CARRIED, FAILED, UNCONVERGED, STRAYED = 0, 1, 2, 3

_MAX_ROTATION = 0.2  # radians; beyond it, or the strain at which bars break, the structure has collapsed
_MAX_STRAIN = 0.2
_OVERSHOOT, _OVERSHOOTING_ITERATIONS = 5, 10  # how far and how long a search may pass those limits and still return


class Limits(NamedTuple):
    """The search ends once a step changes no strain by `tolerance`, or has STRAYED `leash` from its first strains."""

    max_iterations: int
    tolerance: float
    leash: float


@compiled
def _factorize(matrix: np.ndarray) -> int:
    """UᵀDU in place, with each pivot made positive so that a step goes downhill. Returns one that was not, or −1."""
    count, negative = len(matrix) - 1, -1
    for pivot in range(count):
        row = matrix[pivot]
        if row[pivot] <= 0:
            negative = pivot if negative < 0 else negative
            row[pivot] = max(-row[pivot], 1e-12)
        end = count
        while row[end - 1] == 0:
            end -= 1
        for below in range(pivot + 1, end):
            if row[below] != 0:
                factor, target = row[below] / row[pivot], matrix[below]
                for at in range(np.uint64(below), np.uint64(end)):
                    target[at] -= factor * row[at]
    return negative


@compiled
def substitute(factors: np.ndarray, values: np.ndarray) -> None:
    count = len(factors) - 1
    for pivot in range(count):
        share = values[pivot] / factors[pivot, pivot]
        for at in range(np.uint64(pivot + 1), np.uint64(count)):
            values[at] -= share * factors[pivot, at]
    for pivot in range(count - 1, -1, -1):
        total = values[pivot]
        for at in range(np.uint64(pivot + 1), np.uint64(count)):
            total -= factors[pivot, at] * values[at]
        values[pivot] = total / factors[pivot, pivot]
    values[count] = 0.0


@compiled
def dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for at in range(len(first)):
        total += first[at] * second[at]
    return total


@compiled
def move(out: np.ndarray, start: np.ndarray, size: float, direction: np.ndarray) -> None:
    for at in range(len(out)):
        out[at] = start[at] + size * direction[at]


@compiled
def equilibrium(
    elements: Elements,
    pattern: np.ndarray,
    push: float,
    spring: float,
    displacements: np.ndarray,
    factors: np.ndarray,
    end_forces: np.ndarray,
    limits: Limits,
) -> int:
    """Under the load (push − spring × the load's travel) × pattern, from and into `displacements`."""
    max_iterations, tolerance, leash = limits
    unbalanced, step, start = np.empty(len(pattern)), np.zeros(len(pattern)), displacements.copy()
    slope, size, beyond = 0.0, 0.0, 0
    for _ in range(max_iterations):
        for _ in range(8):
            assemble(elements, displacements, unbalanced, factors, end_forces)
            move(unbalanced, unbalanced, spring * dot(pattern, displacements) - push, pattern)
            uphill = -dot(unbalanced, step)
            if uphill <= 0.5 * slope or slope == 0:
                break
            shorter = size * max(slope / (slope + uphill), 0.1)  # the step overshot the minimum along it
            move(displacements, displacements, size - shorter, step)
            size = shorter
        move(step, displacements, -1.0, start)
        if leash < np.inf and largest_strain(elements, step)[0] > leash:
            return STRAYED
        for row in range(len(pattern)):
            if pattern[row] != 0:
                move(factors[row], factors[row], spring * pattern[row], pattern)
        negative = _factorize(factors)
        move(step, unbalanced, 0.0, unbalanced)
        substitute(factors, step)
        slope, change = dot(unbalanced, step), largest_strain(elements, step)[0]
        strain, rotation = largest_strain(elements, displacements)
        if not np.isfinite(change + slope):
            return UNCONVERGED
        settled = negative < 0 and change < tolerance
        excess = max(strain / _MAX_STRAIN, rotation / _MAX_ROTATION)
        beyond = beyond + 1 if excess > 1 else 0
        if excess > (1 if settled or beyond > _OVERSHOOTING_ITERATIONS else _OVERSHOOT):
            return FAILED
        if settled:
            move(displacements, displacements, -1.0, step)
            return CARRIED
        size = min(1.0, (2e-3 + 0.3 * strain) / change)
        if negative >= 0 and change < 1e-6:  # on a saddle, as a straight column past its buckling load is
            step[:] = 0.0
            step[negative] = 1.0
            substitute(factors, step)
            slope, size = 0.0, np.copysign(1e-5, dot(unbalanced, step)) / largest_strain(elements, step)[0]
        move(displacements, displacements, -size, step)
    return UNCONVERGED
