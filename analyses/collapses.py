"""How an analysis counts a row in which the structure collapsed. It is never left out."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from datagen.errors import InputError
from datagen.models.protocol import Columns, Evaluation, Tally, describe_row

from .estimate import Estimate

# The margin of a collapse. It has a sign and no size, so it means the same in any unit.
COLLAPSED = -1e-100
_FEWEST_STANDING = 10


def needs_true_runs(found: Evaluation) -> np.ndarray:
    """The rows whose value may be far off: those outside a domain, and those that may or may not collapse."""
    near = (mask for flag, mask in found.flags.items() if flag.kind == "uncertain_collapse")
    return np.any([~found.in_domain, *near], axis=0)


class CollapseRule:
    """Stops at the first collapse that leaves a formula without a value, and names the `cure`."""

    follows_reserve = False
    counted_as = "with the values that they had reached"

    def __init__(self, cure: str = "Analyse its probability with `kind: reliability`.") -> None:
        self.cure = cure

    def count(self, found: Evaluation, columns: Columns) -> None:
        """Replace the NaN that collapses have left in the values of an analysis's formulas."""
        for key, values in found.outputs.items():
            if (void := np.isnan(values)).any():
                found.outputs[key] = np.where(void, self._value(values, columns), values)

    def _value(self, values: np.ndarray, columns: Columns) -> float:
        void = np.isnan(values)
        raise InputError(
            f"the structure collapses in {void.sum():,} of a batch of {len(void):,} rows, first at "
            f"{describe_row(columns, int(void.argmax()))}. They have no value, and leaving them out would bias the "
            f"result. {self.cure}"
        )

    def shown(self, values: np.ndarray) -> np.ndarray:
        """A copy for a table."""
        return values.copy()

    def words(self, tally: Tally, runs: str) -> str:
        """For the account of the method."""
        return (
            f" The structure collapsed in {tally.collapsed:,} of the {tally.rows:,} {runs} that the answer rests on. "
            f"They count {self.counted_as}."
        )


class AsValue(CollapseRule):
    def __init__(self, value: float) -> None:
        self.value = value

    def _value(self, values: np.ndarray, columns: Columns) -> float:
        self.counted_as = f"as {self.value:g}"
        return self.value


class Failure(CollapseRule):
    """For a limit state. With a surrogate's reserve, it is the lesser of the two, which is continuous at collapse."""

    counted_as = "as failures"

    def __init__(self, follows_reserve: bool = True) -> None:
        self.follows_reserve = follows_reserve

    def count(self, found: Evaluation, columns: Columns) -> None:
        assert found.collapsed is not None
        reserve = found.reserve if found.reserve is not None and self.follows_reserve else np.inf
        for key, values in found.outputs.items():
            found.outputs[key] = np.minimum(np.where(found.collapsed, COLLAPSED, values), reserve)

    @staticmethod
    def scale_of_reserve(sample: Evaluation) -> float:
        """The factor that gives a sample's reserve the sd of its margin. It keeps it below a constant margin."""
        assert sample.reserve is not None
        (margins,) = sample.outputs.values()
        is_known = np.isfinite(margins) & np.isfinite(sample.reserve)
        margins, reserve = margins[is_known], sample.reserve[is_known]
        if len(margins) < _FEWEST_STANDING or not np.ptp(reserve):
            return 1.0
        if np.ptp(margins) <= 1e-9 * np.abs(margins).max():
            return float(abs(margins[0]) / reserve.max()) or 1.0
        return float(margins.std() / reserve.std())


class BeyondAll(CollapseRule):
    """A collapse lies below (`side` −1) or above (1) all values and `limits`, and has no value of its own.

    It is given a stand-in, `room` times the values' span further out, which `estimate` takes out of the answers again.
    """

    def __init__(self, side: int, limits: Sequence[float], room: float = 1) -> None:
        self.side, self.limits, self.room = side, limits, room
        self._seen = list(limits)
        self._edge = self._gap = np.nan

    @property
    def is_used(self) -> bool:
        return not np.isnan(self._edge)

    def count(self, found: Evaluation, columns: Columns) -> None:
        for values in found.outputs.values():
            if not self.is_used and len(known := values[~np.isnan(values)]):
                self._seen = [min([known.min(), *self._seen]), max([known.max(), *self._seen])]
        super().count(found, columns)

    def _value(self, values: np.ndarray, columns: Columns) -> float:
        if not self.is_used:
            seen = self._seen or [0.0]
            self._edge = max(seen) if self.side > 0 else min(seen)
            self._gap = self.room * float(np.ptp(seen) or abs(self._edge) or 1)
            self.counted_as = f"as lying {'above' if self.side > 0 else 'below'} all values"
        return self._edge + self.side * self._gap

    def holds(self, values: Any) -> Any:
        """Which values stand for a collapse. True runs may have moved them a little."""
        return self.side * (values - self._edge) > self._gap / 2

    def shown(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.holds(values), np.nan, values)

    def estimate(self, found: Estimate) -> Estimate:
        """Among the collapses a value is unknown, and only bounded by those of the structures that stood."""
        value, low, high = found.to_array()
        near, far = (low, high) if self.side > 0 else (high, low)
        near = self._edge + self.side * 1e-9 * self._gap if self.holds(near) else near
        value, far = (np.nan if self.holds(each) else each for each in (value, far))
        return Estimate(value, near, far) if self.side > 0 else Estimate(value, far, near)
