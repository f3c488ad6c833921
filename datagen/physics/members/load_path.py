"""Follows a structure at fixed temperatures from no load to a given load, or to its peak.

The load acts through a stiff spring whose far end is moved, as in a testing machine, so there is an equilibrium on
both sides of the peak. Each is found as a minimum of the energy, so it is stable: a straight column cannot pass its
buckling load. The structure has failed only if a point past the peak was found, or its deformations ran away.
"""

import numpy as np

from ..compiled import compiled
from .beam_elements import Elements, assemble, largest_strain

CARRIED, FAILED, UNCONVERGED = 0, 1, 2

_MAX_ROTATION = 0.2  # radians; beyond it, or the strain at which bars break, the structure has collapsed
_MAX_STRAIN = 0.2
_STRAIN_TOLERANCE = 1e-8
_STRAIN_STEP = 5e-4
_SPRING_RATIO = 100.0
_DIP = 0.98  # a shallower dip in the load is no failure if the load then rises again
_FINEST_STEP = 1 / 256
_MAX_STEPS = 5000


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
def _substitute(factors: np.ndarray, values: np.ndarray) -> None:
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
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for at in range(len(first)):
        total += first[at] * second[at]
    return total


@compiled
def _move(out: np.ndarray, start: np.ndarray, size: float, direction: np.ndarray) -> None:
    for at in range(len(out)):
        out[at] = start[at] + size * direction[at]


@compiled
def _equilibrium(
    elements: Elements,
    pattern: np.ndarray,
    push: float,
    spring: float,
    displacements: np.ndarray,
    factors: np.ndarray,
    end_forces: np.ndarray,
    max_iterations: int,
) -> int:
    """Newton's method under the load (push − spring × the load's travel) × pattern, from and into `displacements`."""
    unbalanced, step = np.empty(len(pattern)), np.zeros(len(pattern))
    slope = size = 0.0
    for _ in range(max_iterations):
        for _ in range(8):
            assemble(elements, displacements, unbalanced, factors, end_forces)
            _move(unbalanced, unbalanced, spring * _dot(pattern, displacements) - push, pattern)
            uphill = -_dot(unbalanced, step)
            if uphill <= 0.5 * slope or slope == 0:
                break
            shorter = size * max(slope / (slope + uphill), 0.1)  # the step overshot the minimum along it
            _move(displacements, displacements, size - shorter, step)
            size = shorter
        for row in range(len(pattern)):
            if pattern[row] != 0:
                _move(factors[row], factors[row], spring * pattern[row], pattern)
        negative = _factorize(factors)
        _move(step, unbalanced, 0.0, unbalanced)
        _substitute(factors, step)
        slope, change = _dot(unbalanced, step), largest_strain(elements, step)[0]
        strain, rotation = largest_strain(elements, displacements)
        if not np.isfinite(change + slope):
            return UNCONVERGED
        settled = negative < 0 and change < _STRAIN_TOLERANCE
        if max(strain / _MAX_STRAIN, rotation / _MAX_ROTATION) > (1 if settled else 5):  # an iterate may overshoot
            return FAILED
        if settled:
            _move(displacements, displacements, -1.0, step)
            return CARRIED
        size = min(1.0, (2e-3 + 0.3 * strain) / change)
        if negative >= 0 and change < 1e-6:  # on a saddle, as a straight column past its buckling load is
            step[:] = 0.0
            step[negative] = 1.0
            _substitute(factors, step)
            slope, size = 0.0, np.copysign(1e-5, _dot(unbalanced, step)) / largest_strain(elements, step)[0]
        _move(displacements, displacements, -size, step)
    return UNCONVERGED


@compiled
def follow_load(
    elements: Elements,
    pattern: np.ndarray,
    target: float,
    max_iterations: int,
    reached: np.ndarray,
    end_forces: np.ndarray,
) -> tuple[int, float]:
    """The outcome, and the multiple of `pattern` reached: `target`, or the peak below it.

    The displacements there go into `reached`. Both vectors end in a zero for the unknowns that are held.
    """
    count = len(pattern)
    factors, trial = np.empty((count, count)), np.zeros(count)
    # A point of the path is its displacements, and their rate of change with the push.
    points, pushes, loads = np.zeros((2, 2, count)), np.zeros(2), np.zeros(2)
    current, before_best = 0, 1
    reached[:] = 0.0
    # A hot member starts out squeezed to its cold length, and would buckle before it found room to expand.
    first_order = Elements(*elements[:-1], 0.0)
    if _equilibrium(first_order, pattern, 0.0, 0.0, reached, factors, end_forces, max_iterations) == UNCONVERGED:
        return UNCONVERGED, 0.0
    outcome = _equilibrium(elements, pattern, 0.0, 0.0, reached, factors, end_forces, max_iterations)
    if outcome != CARRIED or target == 0:
        return outcome, 0.0
    _move(trial, pattern, 0.0, pattern)
    _substitute(factors, trial)
    spring = _SPRING_RATIO / _dot(pattern, trial)
    for point in range(2):
        _move(points[point, 0], reached, 0.0, reached)
        _move(points[point, 1], points[point, 1], 1 / (1 + _SPRING_RATIO), trial)
        pushes[point] = spring * _dot(pattern, reached)
    scale, best, peak, peak_push, fall_push = 1.0, 0.0, 0.0, pushes[0], -np.inf
    outcome = UNCONVERGED
    for _ in range(_MAX_STEPS):
        displacements, rate = points[current, 0], points[current, 1]
        stride = scale * (_STRAIN_STEP + 0.1 * largest_strain(elements, displacements)[0])
        advance = stride / largest_strain(elements, rate)[0]
        push = pushes[current] + advance
        _move(trial, displacements, advance, rate)
        found = _equilibrium(elements, pattern, push, spring, trial, factors, end_forces, max_iterations)
        load = push - spring * _dot(pattern, trial) if found == CARRIED else -np.inf
        if load >= target:
            share = (target - loads[current]) / (load - loads[current])
            for at in range(count):
                trial[at] = displacements[at] + share * (trial[at] - displacements[at])
            if _equilibrium(elements, pattern, target, 0.0, trial, factors, end_forces, max_iterations) == CARRIED:
                _move(reached, trial, 0.0, trial)
                outcome, peak = CARRIED, target
                break
            found, load, fall_push = UNCONVERGED, -np.inf, -np.inf
        if load > peak:
            peak, peak_push = load, push
            _move(reached, trial, 0.0, trial)
        if load > best:
            best, current, before_best = load, before_best, current
        elif scale < 1 or load <= _DIP * best:
            # Back to the point before the highest, and on from there in shorter steps.
            fall_push = fall_push if found == UNCONVERGED else max(push, fall_push)
            if scale <= _FINEST_STEP:
                outcome = FAILED if fall_push >= peak_push else UNCONVERGED
                break
            scale, best = scale / 4, loads[before_best]
            for part in range(2):
                _move(points[current, part], points[before_best, part], 0.0, trial)
            pushes[current], loads[current] = pushes[before_best], best
            continue
        pushes[current], loads[current] = push, load
        _move(points[current, 0], trial, 0.0, trial)
        _move(points[current, 1], pattern, 0.0, pattern)
        _substitute(factors, points[current, 1])
    assemble(elements, reached, trial, factors, end_forces)
    return outcome, peak
