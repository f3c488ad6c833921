"""Follows a structure at fixed temperatures from no load to a given load, or to its peak.

The load acts through a stiff spring whose far end is moved, as in a testing machine, so there is an equilibrium on
both sides of the peak. The structure has failed only if a point past the peak was found, or its deformations ran away.
"""

import numpy as np

from ..compiled import compiled
from .beam_elements import Elements, assemble, largest_strain
from .equilibrium import CARRIED, FAILED, UNCONVERGED, Limits, dot, equilibrium, move, substitute

_STRAIN_TOLERANCE = 1e-8
_STRAIN_STEP = 5e-4
_SPRING_RATIO = 100.0
_DIP = 0.98  # a shallower dip in the load is no failure if the load then rises again
_FINEST_STEP = 1 / 256
_MAX_STEPS = 5000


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
    count, limits = len(pattern), Limits(max_iterations, _STRAIN_TOLERANCE, np.inf)
    factors, trial = np.empty((count, count)), np.zeros(count)
    # A point of the path is its displacements, and their rate of change with the push.
    points, pushes, loads = np.zeros((2, 2, count)), np.zeros(2), np.zeros(2)
    current, before_best = 0, 1
    reached[:] = 0.0
    # A hot member starts out squeezed to its cold length, and would buckle before it found room to expand.
    first_order = Elements(*elements[:-1], 0.0)
    if equilibrium(first_order, pattern, 0.0, 0.0, reached, factors, end_forces, limits) == UNCONVERGED:
        return UNCONVERGED, 0.0
    outcome = equilibrium(elements, pattern, 0.0, 0.0, reached, factors, end_forces, limits)
    if outcome != CARRIED or target == 0:
        return outcome, 0.0
    move(trial, pattern, 0.0, pattern)
    substitute(factors, trial)
    spring = _SPRING_RATIO / dot(pattern, trial)
    for point in range(2):
        move(points[point, 0], reached, 0.0, reached)
        move(points[point, 1], points[point, 1], 1 / (1 + _SPRING_RATIO), trial)
        pushes[point] = spring * dot(pattern, reached)
    scale, best, peak, peak_push, fall_push = 1.0, 0.0, 0.0, pushes[0], -np.inf
    outcome = UNCONVERGED
    for _ in range(_MAX_STEPS):
        displacements, rate = points[current, 0], points[current, 1]
        stride = scale * (_STRAIN_STEP + 0.1 * largest_strain(elements, displacements)[0])
        advance = stride / largest_strain(elements, rate)[0]
        push = pushes[current] + advance
        move(trial, displacements, advance, rate)
        found = equilibrium(elements, pattern, push, spring, trial, factors, end_forces, limits)
        load = push - spring * dot(pattern, trial) if found == CARRIED else -np.inf
        if load >= target:
            share = (target - loads[current]) / (load - loads[current])
            for at in range(count):
                trial[at] = displacements[at] + share * (trial[at] - displacements[at])
            if equilibrium(elements, pattern, target, 0.0, trial, factors, end_forces, limits) == CARRIED:
                move(reached, trial, 0.0, trial)
                outcome, peak = CARRIED, target
                break
            found, load, fall_push = UNCONVERGED, -np.inf, -np.inf
        if load > peak:
            peak, peak_push = load, push
            move(reached, trial, 0.0, trial)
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
                move(points[current, part], points[before_best, part], 0.0, trial)
            pushes[current], loads[current] = pushes[before_best], best
            continue
        pushes[current], loads[current] = push, load
        move(points[current, 0], trial, 0.0, trial)
        move(points[current, 1], pattern, 0.0, pattern)
        substitute(factors, points[current, 1])
    assemble(elements, reached, trial, factors, end_forces)
    return outcome, peak
