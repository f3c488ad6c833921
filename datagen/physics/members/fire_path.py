"""Follows a structure that is loaded first and then heated and cooled, with the plastic strains that it gathers.

The fibres' laws are given at some times, and are straight lines between them. A step is halved where its equilibrium
lies far from the one that the last step foretold, so steps shrink towards a failure and cannot pass over it. Only the
shortest step may go any distance: to a collapse, or to another stable shape.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import compiled
from .beam_elements import Elements, assemble, keep_state, largest_strain
from .equilibrium import CARRIED, Limits, equilibrium, move
from .load_path import follow_load

_STRAIN_TOLERANCE = 1e-6
_LEASH, _LEASH_SHARE = 6e-4, 0.02  # a strain, and a share of the largest one so far
_SHORTEST_MIN, _SHORTEST_SHARE = 0.005, 5e-4  # of the time so far


class Laws(NamedTuple):
    """`Elements.concrete` and `Elements.steel` at each of the times, which start at 0."""

    times_min: np.ndarray
    concrete: np.ndarray
    steel: np.ndarray


@compiled
def _blend(out: np.ndarray, first: np.ndarray, second: np.ndarray, share: float) -> None:
    for at in range(len(out)):
        out[at] = first[at] + share * (second[at] - first[at])


@compiled
def set_laws(elements: Elements, laws: Laws, time_min: float) -> None:
    after = min(int(np.searchsorted(laws.times_min, time_min, side="right")), len(laws.times_min) - 1)
    before = max(after - 1, 0)
    share = (time_min - laws.times_min[before]) / max(laws.times_min[after] - laws.times_min[before], 1e-300)
    for out, table in ((elements.concrete, laws.concrete), (elements.steel, laws.steel)):
        _blend(out.ravel(), table[before].ravel(), table[after].ravel(), share)


@compiled
def load_cold(
    elements: Elements, laws: Laws, pattern: np.ndarray, load: float, limit: int, state: np.ndarray, ends: np.ndarray
) -> tuple[int, float]:
    """The stops are set against the loaded structure."""
    elements.plastic[:], elements.springs[2] = 0.0, np.inf
    set_laws(elements, laws, 0.0)
    outcome, reached = follow_load(elements, pattern, load, limit, state, ends)
    keep_state(elements, state)
    move(elements.springs[2], state, 0.0, state)
    return outcome, reached


@compiled
def march(
    elements: Elements,
    laws: Laws,
    pattern: np.ndarray,
    load: float,
    max_iterations: int,
    refinement: int,
    shortest_share: float,
    state: np.ndarray,
    end_forces: np.ndarray,
) -> tuple[int, float]:
    """As `follow_fire`, with a shortest step of this share of the time so far."""
    outcome = load_cold(elements, laws, pattern, load, max_iterations, state, end_forces)[0]
    if outcome != CARRIED:
        return outcome, 0.0
    factors, trial, rate = np.empty((len(state), len(state))), np.empty(len(state)), np.zeros(len(state))
    now, step = 0.0, np.inf
    while now < laws.times_min[-1]:
        stop = laws.times_min[np.searchsorted(laws.times_min, now, side="right")]
        shortest = max(_SHORTEST_MIN, shortest_share * now) / refinement
        then = stop if stop - now < 1.4 * max(step, shortest) else now + max(step, shortest)
        is_shortest = then - now <= 1.5 * shortest
        leash = (_LEASH + _LEASH_SHARE * largest_strain(elements, state)[0]) / refinement
        move(trial, state, then - now, rate)
        set_laws(elements, laws, then)
        limits = Limits(max_iterations, _STRAIN_TOLERANCE, np.inf if is_shortest else leash)
        found = equilibrium(elements, pattern, load, 0.0, trial, factors, end_forces, limits)
        if found == CARRIED:
            keep_state(elements, trial)
            _renew_rate(elements, rate, state, trial, then - now, leash)
            move(state, trial, 0.0, trial)
            now, step = then, 2 * step
        elif is_shortest:
            outcome = found
            break
        else:
            step = (then - now) / 2
    set_laws(elements, laws, now)
    assemble(elements, state, trial, factors, end_forces)
    return outcome, now


@compiled
def _renew_rate(
    elements: Elements, rate: np.ndarray, state: np.ndarray, found: np.ndarray, step_min: float, leash: float
) -> None:
    """A snap to another shape says nothing of the next step."""
    for at in range(len(rate)):
        rate[at] = found[at] - state[at] - step_min * rate[at]
    per_min = 1 / step_min if largest_strain(elements, rate)[0] <= 2 * leash else 0.0
    for at in range(len(rate)):
        rate[at] = per_min * (found[at] - state[at])


def follow_fire(
    elements: Elements, laws: Laws, pattern: np.ndarray, load: float, iterations: int, refinement: int, *out: np.ndarray
) -> tuple[int, float]:
    """The outcome under `load` times `pattern`, and the last time in equilibrium.

    Its displacements and end forces go into `out`.
    """
    return march(elements, laws, pattern, load, iterations, refinement, _SHORTEST_SHARE, *out)
