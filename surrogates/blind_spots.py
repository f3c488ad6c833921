"""Places within the domain where the rows cannot show an error: among censored runs, and between a curve's times."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
from scipy import interpolate

from .families.boosted_trees import TREE_ARRAYS, sum_of_trees

CENSORED_SHARE = 0.9
_MOST_SHARED_TIMES, _JUDGED_RUNS = 1000, 200
_COARSE_SHARE = 0.02  # of an output's range


class CensoredRegion(NamedTuple):
    """Two forests on an estimator's inputs: the `share` of censored runs nearby, and the `bound` that they ended at."""

    forests: Mapping[str, np.ndarray]

    def holds(self, inputs: np.ndarray) -> np.ndarray:
        return self._mean("share", inputs) > CENSORED_SHARE

    def bounds(self, inputs: np.ndarray) -> np.ndarray:
        return self._mean("bound", inputs)

    def _mean(self, forest: str, inputs: np.ndarray) -> np.ndarray:
        return sum_of_trees(inputs, *(self.forests[f"{name}_{forest}"] for name in TREE_ARRAYS))


class CurveSteps(NamedTuple):
    """For runs that share their `times`: each output's likely interpolation `errors` in each step, and its range.

    `is_tested` says whether held-out runs lay between those times, so that the intervals hold that error already.
    """

    times: list[float]
    errors: list[list[float]]
    ranges: list[float]
    is_tested: bool

    @classmethod
    def of(cls, run: np.ndarray, along: np.ndarray, outputs: np.ndarray, is_tested: bool) -> Self | None:
        """The errors of interpolating every other time from the rest, which 90 % of runs stay within.

        With steps half as long they are smaller, but hardly so at a kink or a steep start. None for unequal times.
        """
        times = np.unique(along)
        if len(times) > min(_MOST_SHARED_TIMES, len(along) / 3):
            return None
        at_times = np.zeros((min(run.max() + 1, _JUDGED_RUNS), len(times), outputs.shape[1]))
        for errors, number in zip(at_times, np.linspace(0, run.max(), len(at_times)).astype(int), strict=True):
            own, first = np.unique(along[run == number], return_index=True)
            values, places = outputs[run == number][first], np.arange(len(own))
            for is_left_out in ((places % 2 == odd) & (places > 0) & (places < len(own) - 1) for odd in (0, 1)):
                if is_left_out.any():
                    guess = interpolate.CubicSpline(own[~is_left_out], values[~is_left_out])(own[is_left_out])
                    errors[np.searchsorted(times, own[is_left_out])] = np.abs(guess - values[is_left_out])
        likely, ranges = np.quantile(at_times, 0.9, axis=0), np.ptp(outputs, axis=0)
        in_steps = np.maximum(likely[1:], likely[:-1]) if len(times) > 2 else ranges[None]
        return cls(times.tolist(), in_steps.tolist(), ranges.tolist(), is_tested)

    def at(self, along: np.ndarray) -> np.ndarray:
        """Shape (rows, outputs): 0 at the times themselves, and largest half way between them."""
        place = np.interp(along, self.times, np.arange(len(self.times)))
        step = np.minimum(place.astype(int), len(self.errors) - 1)
        return np.array(self.errors)[step] * np.sqrt(4 * (place - step) * (step + 1 - place))[:, None]

    def too_coarse(self, along: np.ndarray) -> np.ndarray:
        """Shape (rows, outputs)."""
        return self.at(along) > _COARSE_SHARE * np.array(self.ranges)
