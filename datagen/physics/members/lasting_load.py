"""The highest load that a structure carries from before a fire to the end of its history."""

import numpy as np

from .beam_elements import Elements
from .equilibrium import CARRIED, FAILED, UNCONVERGED
from .fire_path import Laws, load_cold, march, set_laws
from .load_path import follow_load

_SHORTEST_SHARE_OF_A_TRIAL = 0.02  # which only asks whether the structure fails, and not when
_SCAN_FACTOR, _LEAST_SCANNED, _CAPACITY_QUANTILES = 1.08, 0.1, np.linspace(0.3, 1, 8)
_LOAD_TOLERANCE, _NEGLIGIBLE_SHARE = 3e-3, 1e-5


def highest_load(
    elements: Elements, laws: Laws, pattern: np.ndarray, cap: float, iterations: int, refinement: int, *out: np.ndarray
) -> tuple[int, float]:
    """The multiple of `pattern` up to which all last to the end. It is CARRIED only if that is `cap`.

    A heavier load can outlast a lighter one, as it closes the cracks that a hot cover opens in the core. So a
    bisection's result stands only once those down to the least capacity without a history have lasted too.
    """
    outcome, high = load_cold(elements, laws, pattern, cap, iterations, *out)
    trial, least = [each.copy() for each in out], _NEGLIGIBLE_SHARE * high

    def lasts(load: float, keep: bool = True) -> bool:
        found = march(elements, laws, pattern, load, iterations, refinement, _SHORTEST_SHARE_OF_A_TRIAL, *trial)[0]
        if found == UNCONVERGED:
            raise _Unconverged
        for kept, state in zip(out, trial, strict=True) if found == CARRIED and keep else ():
            kept[:] = state
        return found == CARRIED

    def bisected(low: float, high: float) -> float:
        while high - low > _LOAD_TOLERANCE * high and high > least:
            middle = (low + high) / 2
            low, high = (middle, high) if lasts(middle) else (low, middle)
        return low

    if outcome == UNCONVERGED:
        return outcome, 0.0
    try:
        highest = high if outcome == CARRIED and lasts(high) else bisected(0.0, high)
        load = max(_least_capacity(elements, laws, pattern, highest, iterations, *trial), _LEAST_SCANNED * highest)
        while load * _SCAN_FACTOR < highest and lasts(load * _SCAN_FACTOR, keep=False):
            load *= _SCAN_FACTOR
        if load * _SCAN_FACTOR < highest:
            highest = bisected(load if lasts(load) else 0.0, load * _SCAN_FACTOR)
    except _Unconverged:
        return UNCONVERGED, 0.0
    return (CARRIED if highest == cap else FAILED), highest


class _Unconverged(Exception):
    """Ends the search, as a trial without an outcome says nothing."""


def _least_capacity(
    elements: Elements, laws: Laws, pattern: np.ndarray, cap: float, iterations: int, *scratch: np.ndarray
) -> float:
    """The least, at some of the times, of a structure without a history; at most `cap`."""
    elements.plastic[:], elements.springs[2] = 0.0, np.inf
    for time_min in np.quantile(laws.times_min, _CAPACITY_QUANTILES):
        set_laws(elements, laws, time_min)
        cap = follow_load(elements, pattern, cap, iterations, *scratch)[1]
    return cap
