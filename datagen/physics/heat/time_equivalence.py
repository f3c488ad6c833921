"""The insulation at which steel just reaches its critical temperature in a fire."""

import numpy as np
from numpy.typing import ArrayLike

from ..compiled import compiled
from ..fires import AMBIENT_C, Fire
from ..threads import map_blocks, rows_of
from .lumped import SPRAYED, STEEL_ENTHALPY_J_KG, THICKNESS_AT, march, protected_row

THINNEST_MM, THICKEST_MM = 0.01, 500.0
_STEPS = 84
_BLOCK_ROWS = 512
_FIRST_MM, _LARGEST_FACTOR = 12.0, 1.8
_TOLERANCE = 2e-4  # of the logarithm of the thickness
_FLAT = 0.01  # the same, around a least peak that is still too hot
_GOLDEN = (3 - 5**0.5) / 2


def critical_insulation_mm(
    fire: Fire,
    end_min: ArrayLike,
    section_factor_per_m: ArrayLike,
    critical_temperature_c: ArrayLike,
    *,
    refinement: int = 1,
    **properties: ArrayLike,
) -> np.ndarray:
    """The least thickness that holds the steel's peak to its limit: 0 if none is needed, and infinite if none does.

    `properties` are those of `protected_row`.
    """
    row = protected_row(end_min, np.inf, section_factor_per_m, np.nan, **properties)
    columns, fire_of = rows_of(fire, *row, critical_temperature_c)

    def solve(block: slice) -> np.ndarray:
        block_fire, rows = fire_of(block), np.ascontiguousarray(columns[:, block].T)
        times_min = block_fire.time_grid_min(rows[:, 0], _STEPS * refinement)
        return _solve_rows(times_min, block_fire.temperature_c(times_min), rows, STEEL_ENTHALPY_J_KG, SPRAYED)

    return map_blocks(solve, columns.shape[1], _BLOCK_ROWS)


Problem = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # the arguments of `march`


@compiled
def _solve_rows(
    times: np.ndarray, gases: np.ndarray, rows: np.ndarray, enthalpies: np.ndarray, sprayed: np.ndarray
) -> np.ndarray:
    found = np.zeros(len(rows))
    for index, row in enumerate(rows):
        if gases[index].max() > row[-1]:
            found[index] = _least_thickness_mm((times[index], gases[index], row, enthalpies, sprayed))
    return found


@compiled
def _excess(problem: Problem, log_mm: float) -> float:
    """The logarithm of the steel's highest rise over the one allowed. It is nearly linear in `log_mm`."""
    times, gases, row, enthalpies, sprayed = problem
    row[THICKNESS_AT] = np.exp(log_mm) / 1000
    highest_c = march(times, gases, True, row, enthalpies, sprayed, False)[1]
    return float(np.log(max(highest_c - AMBIENT_C, 1e-9) / (row[-1] - AMBIENT_C)))


@compiled
def _least_thickness_mm(problem: Problem) -> float:
    """Steps by the secant until the root is enclosed.

    In Eq. 4.27 a cooling gas hands the coat's heat to the steel, so beyond some thickness the peak rises again.
    """
    thinnest, thickest, largest = np.log(THINNEST_MM), np.log(THICKEST_MM), np.log(_LARGEST_FACTOR)
    here, behind = np.log(_FIRST_MM), thinnest
    excess, slope = _excess(problem, here), -0.6
    while True:
        step = min(1.1 * abs(excess / slope) + 0.01, largest if excess > 0 else 3 * largest)
        there = min(max(here + (step if excess > 0 else -step), thinnest), thickest)
        if there == here:
            return np.inf if excess > 0 else 0.0
        other = _excess(problem, there)
        if (other > 0) != (excess > 0):
            return _root_mm(problem, here, excess, there, other)
        if excess > 0 and other >= excess:
            return _before_the_least_peak_mm(problem, behind, there)
        slope = min((other - excess) / (there - here), -1e-3)
        behind, here, excess = here, there, other


@compiled
def _before_the_least_peak_mm(problem: Problem, low: float, high: float) -> float:
    """A golden-section search, which ends at the first thickness that is cool enough."""
    middle = high - _GOLDEN * (high - low)
    least = _excess(problem, middle)
    while least > 0 and high - low > _FLAT:
        there = middle + _GOLDEN * (high - middle if high - middle > middle - low else low - middle)
        other = _excess(problem, there)
        if other < least:
            low, high = (middle, high) if there > middle else (low, middle)
            middle, least = there, other
        else:
            low, high = (low, there) if there > middle else (there, high)
    if least > 0:
        return np.inf
    thin = _excess(problem, low)
    return _root_mm(problem, low, thin, middle, least) if thin > 0 else 0.0


@compiled
def _root_mm(problem: Problem, kept: float, at_kept: float, last: float, at_last: float) -> float:
    """Regula falsi, with the scaling of Anderson and Björck. The two excesses differ in sign."""
    while True:
        step = at_last * (last - kept) / (at_kept - at_last)
        if abs(step) < _TOLERANCE:
            return float(np.exp(last + step))
        at_next = _excess(problem, last + step)
        if (at_next > 0) != (at_last > 0):
            kept, at_kept = last, at_last
        else:
            at_kept *= 1 - at_next / at_last if at_next / at_last < 1 else 0.5
        last, at_last = last + step, at_next
