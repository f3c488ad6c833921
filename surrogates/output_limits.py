"""What is known of an output's range: the bounds that were declared, and how far its training values reached."""

import json
import shlex
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .reasons import Reason

_ROUNDING = 1e-9


class OutputLimits(NamedTuple):
    """Of one output.

    Attributes
    ----------
    low, high
        Declared bounds, which predictions and intervals keep to.
    seen
        The lowest and highest value in the data.
    exact_up_to
        With censored rows, the highest value that was no bound.
    may_hide_zero
        Whether its logarithm was fitted, which cannot reach 0, although the output may do so within the domain.
    """

    low: float | None = None
    high: float | None = None
    seen: tuple[float, float] | None = None
    exact_up_to: float | None = None
    may_hide_zero: bool = False

    def clipped(self, values: np.ndarray) -> np.ndarray:
        return values if self.low is None and self.high is None else np.clip(values, self.low, self.high)

    def violations(self, name: str, predicted: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        """The ways in which predictions are of a kind that no training row was, each with its rows."""
        if self.seen is None:
            return
        if (crossing := self._crosses_zero(predicted)) is not None:
            yield Reason(f"{name} is predicted {self._unseen_sign(name)}", "unseen_output", name), crossing
        if self.may_hide_zero:
            reason = (
                f"{name} is predicted below all its training values, and the fit of its logarithm cannot reach 0. "
                "If it can be negative, train with the hyperparameter log_outputs=false; if not, with "
                f"{_bound_words(name, 1)}"
            )
            yield Reason(reason, "unseen_output", name), predicted < self.seen[0]

    def cautions(self, name: str, predicted: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        """Doubts about predictions that are within the domain."""
        if self.exact_up_to is not None:
            reason = (
                f"{name} is predicted above {self.exact_up_to:.6g}, its highest value that was not censored. Such a "
                "value is extrapolated, and its interval has no upper end"
            )
            yield Reason(reason, "censored_prediction", name), predicted > self.exact_up_to

    def interval_cautions(self, name: str, low: np.ndarray, high: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        if self.seen and (crossing := self._crosses_zero(low if self.seen[1] > 0 else high)) is not None:
            yield Reason(f"the interval of {name} reaches {self._unseen_sign(name)}", "unseen_output", name), crossing

    def _crosses_zero(self, values: np.ndarray) -> np.ndarray | None:
        """None if the data have both signs, or if a bound says how far the output can go."""
        assert self.seen is not None
        lowest, highest = self.seen
        if lowest >= 0 and highest > 0 and self.low is None:
            return values < -_ROUNDING * highest
        if highest <= 0 and lowest < 0 and self.high is None:
            return values > -_ROUNDING * lowest
        return None

    def _unseen_sign(self, name: str) -> str:
        sign = 1 if self.seen and self.seen[1] > 0 else -1
        side = "below" if sign > 0 else "above"
        return f"{side} 0, which no training value was. If it cannot be, train with {_bound_words(name, sign)}"


def _bound_words(name: str, sign: int) -> str:
    flag, key = ("0:", "[0, null]") if sign > 0 else (":0", "[null, 0]")
    spelt = name if name.isidentifier() else json.dumps(name, ensure_ascii=False)
    return f"--bound {shlex.quote(f'{name}={flag}')} (in a study, `bounds: {{{spelt}: {key}}}`)"
