"""Where a pilot runs the true model to look for failure regions that the surrogate lacks."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ..rare_events.failure_regions import FIRST_SCALES, in_other_states, revealing_scale
from ..rare_events.regions import Regions
from ..rare_events.space import Space
from .true_runs import NOT_SAMPLED, Runs

_REACH_BEYOND_BETA, _REACH_SD = 2.0, 8.0
_NOTABLE_SHARE = 0.02
_OUTLIER_FACTOR, _FURTHER = 10, 2.0


class Places(NamedTuple):
    points: np.ndarray
    settings: np.ndarray
    scale: np.ndarray


def widened(
    space: Space, pf_of_setting: dict[int, float], count: int, hit_rate: float, generator: np.random.Generator
) -> Places:
    """So widened that a missed region as likely as the known ones would hold `hit_rate` of them.

    Several spreads are tried while no failure is known.
    """
    groups = [
        (setting, scale, max(-special.ndtri(pf), 2) + _REACH_BEYOND_BETA)
        for setting, pf in pf_of_setting.items()
        for scale in ([revealing_scale(pf, hit_rate)] if pf > 0 else FIRST_SCALES)
    ]
    sizes = [len(rows) for rows in np.array_split(np.arange(count), len(groups))]
    parts = [
        (space.widened(size, scale, min(reach_sd, _REACH_SD), generator), np.full(size, setting), np.full(size, scale))
        for (setting, scale, reach_sd), size in zip(groups, sizes, strict=True)
    ]
    return Places(*map(np.concatenate, zip(*parts, strict=True)))


def beyond_outliers(
    space: Space,
    runs: Runs,
    left_out: np.ndarray,
    margins: Callable[[np.ndarray, np.ndarray], np.ndarray],
    clear_margin: float,
    count: int,
) -> Places:
    """A safe widened run far below its `left_out` margin may lie on the slope of a missing mode, so go on from it."""
    is_widened, drops = runs.scale > 0, left_out - runs.truth_beside(left_out)
    usual = np.median(np.abs(drops[is_widened])) if is_widened.any() else np.inf
    suspects = np.flatnonzero(is_widened & (drops > max(_OUTLIER_FACTOR * usual, clear_margin)) & (runs.truth >= 0))
    suspects = suspects[np.argsort(runs.truth[suspects] / left_out[suspects])]
    reach_sd, settings = np.abs(runs.points).max(initial=0), runs.settings[suspects]
    points = np.clip(np.where(space.active, _FURTHER, 1) * runs.points[suspects], -reach_sd, reach_sd)
    rows = np.flatnonzero(margins(points, settings) > clear_margin)[:count] if len(suspects) else suspects
    return Places(points[rows], settings[rows], np.full(len(rows), NOT_SAMPLED))


def other_states(
    own: Regions, traced: Regions, setting: int, pf: float, count: int, generator: np.random.Generator
) -> Places:
    """A mode that is known in one state is tried in the others: first those that the surrogate lacks."""
    known, parts = own + traced, []
    for regions in (traced, own):
        points = np.unique(in_other_states(regions, _NOTABLE_SHARE * max(pf, 1e-15)), axis=0)
        parts.append(generator.permutation(points[~known.contain(points) & (np.abs(points).max(axis=1) < _REACH_SD)]))
    points = np.vstack(parts)[:count]
    return Places(points, np.full(len(points), setting), np.full(len(points), NOT_SAMPLED))
