"""Measures a doubt about the physical model by running a few rows with and without it."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import special

from datagen.doubts.kind import MINOR_REACH
from datagen.doubts.record import Doubt, as_doubt
from datagen.doubts.weight import QUANTILE, Weight
from datagen.errors import InputError
from datagen.models.protocol import Columns, Evaluation, Model
from datagen.models.step import Step
from datagen.wording import settings

from .probe import Probe
from .quantity import Quantity

_ROWS, _TAIL_ROWS, _PROBED_TAILS = 300, 700, 3
_RAREST_TAIL = 1e-9
_FAR_SDS = (-4.75, 4.75)  # a probability of 1e-6
_SMOOTHING = 0.2  # of the response's sd, so that a small shift does not hang on whether a single row crosses


def measured(warnings: Sequence[str], probe: Probe, truth: Callable[[], Model | None]) -> list[str]:
    """With the measured weight on each warning that has an alternative, if the true model is quick enough to tell."""
    doubts = list(map(as_doubt, warnings))
    alternatives = dict.fromkeys(each.flag.alternative for each in doubts if each.flag and each.flag.alternative)
    has_cooled = any(each.kind == "cooled_temperature" for each in doubts)
    model = truth() if alternatives or has_cooled else None
    if model is None or model.is_solver or model.surrogates:  # a surrogate may hide the step that is in doubt
        return list(doubts)
    for alternative in alternatives:
        with suppress(InputError):  # a model may refuse the alternative, or rows so far out
            weight = _weight(probe, model, _with_inputs(model, dict(alternative)), settings(dict(alternative)))
            doubts = [_weighed(each, weight, each.flag and each.flag.alternative == alternative) for each in doubts]
    if has_cooled:
        with suppress(InputError):
            other = _with_changed(model, lambda leaf: bool(_peaks(leaf)), lambda leaf: _AtPeak(leaf, _peaks(leaf)))
            weight = _weight(probe, model, other, "the highest temperatures")
            # Only evidence that it moves nothing clears a slip.
            is_harmless = weight.reach < MINOR_REACH and not _fails_far_out(probe, model, other)
            doubts = [_weighed(each, weight, is_harmless and each.kind == "cooled_temperature") for each in doubts]
    return list(doubts)


def _fails_far_out(probe: Probe, model: Model, other: Model) -> bool:
    """Whether only `other` fails with one variable far in a tail, as in a fire that is too rare for a few rows."""
    count = len(probe.variables.random)
    for point in (sd * row for sd in _FAR_SDS for row in np.eye(count)) if probe.is_of_failure else ():
        with suppress(InputError):
            own, changed = (next(iter(probe.evaluated(each, point[None]).outputs.values())) for each in (model, other))
            if changed[0] < 0 <= own[0]:
                return True
    return False


def _weighed(doubt: Doubt, weight: Weight, is_meant: Any) -> Doubt:
    return doubt.with_weight(weight) if is_meant else doubt


def _with_inputs(model: Model, values: dict[str, Any]) -> Model:
    return _with_changed(model, lambda leaf: values.keys() <= set(leaf.reads), lambda leaf: Step(leaf, values))


def _with_changed(model: Model, is_meant: Callable[[Model], bool], change: Callable[[Model], Model]) -> Model:
    """Raises unless all that are meant were reached, as an unchanged model would pass for evidence."""
    changed = []

    def if_meant(leaf: Model) -> Model:
        if leaf.submodels or not is_meant(leaf):
            return leaf
        changed.append(leaf)
        return change(leaf)

    other = model.with_leaves(if_meant)
    if not changed or len(changed) != sum(map(is_meant, model.leaves())):
        raise InputError("the model cannot be run in that other way.")
    return other


class _AtPeak(Model):
    """A model that gives the highest temperature so far in place of that at a time."""

    def __init__(self, model: Model, peaks: dict[str, str]) -> None:
        self.model, self.peaks = model, peaks
        self.name, self.inputs, self.defaults, self.outputs = model.name, model.inputs, model.defaults, model.outputs
        self.text_inputs = model.text_inputs

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        outputs = self.model.evaluate(columns, rows).outputs
        return Evaluation({name: outputs[self.peaks.get(name, name)] for name in outputs})

    def describe(self) -> Any:
        return self.model.describe()


def _peaks(leaf: Model) -> dict[str, str]:
    """A temperature that may have cooled, and has no peak beside it, leaves nothing to compare with."""
    meanings = leaf.declared(dict.fromkeys(leaf.reads)).outputs
    cooling = {name: each.peak for name, each in meanings.items() if each.is_cooled}
    if not set(cooling.values()) <= set(leaf.outputs or meanings):
        raise InputError("there is no peak to run it with.")
    return cooling


def _weight(probe: Probe, model: Model, other: Model, change: str) -> Weight:
    """Of many tails, the rarest, a middle one and the commonest are run, and the others get the largest change."""
    generator = np.random.default_rng([probe.seed, 3])
    normal = probe.normal(_ROWS, generator)
    tails = sorted((each for each in probe.quantities if probe.tail(each)), key=lambda each: probe.tail(each) or 0)
    chosen = sorted({at * (len(tails) - 1) // (_PROBED_TAILS - 1) for at in range(_PROBED_TAILS if tails else 0)})
    shifts = {id(tails[at]): _tail_shift(probe, model, other, tails[at], normal, generator) for at in chosen}
    overall = _overall_shift(*(probe.evaluated(each, normal).outputs for each in (model, other)))
    largest = max(shifts.values(), key=abs, default=overall)
    reaches = [
        (each.at, abs(shifts.get(id(each), largest)) if probe.tail(each) else overall) for each in probe.quantities
    ]
    rows = _ROWS + _TAIL_ROWS * len(shifts)
    if shifts:
        moved = f"{'Pf' if probe.is_of_failure else 'the probability beyond the answer'} {_change_words(largest)}"
    else:
        moved = f"the response moves by {100 * overall:.2g} % of its sd"
    return Weight.over(reaches, evidence=f"With {change}, {moved}, measured on {rows:,} rows.")


def _change_words(shift: float) -> str:
    if abs(shift) < 1:
        return f"{'falls' if shift < 0 else 'rises'} by {100 * abs(shift):.2g} %"
    return f"is about {1 + shift:.2g} times as large" if math.isfinite(shift) else "is far larger"


def _overall_shift(own: Columns, other: Columns) -> float:
    """The largest root mean square change of any formula, over its sd."""
    changes = {key: float(np.sqrt(np.mean((other[key] - values) ** 2))) for key, values in own.items()}
    return max(
        change and (change / own[key].std() if np.ptp(own[key]) else math.inf) for key, change in changes.items()
    )


def _tail_shift(
    probe: Probe, model: Model, other: Model, quantity: Quantity, normal: np.ndarray, generator: np.random.Generator
) -> float:
    """The relative change of a tail's probability, by importance sampling where a linear fit places that tail."""
    tail = float(np.clip(probe.tail(quantity) or 0, _RAREST_TAIL, 1 - _RAREST_TAIL))
    sign = 1 if probe.is_of_failure or quantity.at.get(QUANTILE, 1) <= 0.5 else -1

    def response(of: Model, rows: np.ndarray) -> np.ndarray:
        return sign * next(iter(probe.evaluated(of, rows, quantity.at).outputs.values()))

    plain = response(model, normal)
    slopes = np.linalg.lstsq(np.column_stack([normal, np.ones(len(normal))]), plain)[0][:-1]
    centre = special.ndtri(min(tail, 0.5)) * slopes / max(float(np.linalg.norm(slopes)), 1e-300)
    shifted = centre + probe.normal(_TAIL_ROWS, generator)
    rows, own = np.vstack([normal, shifted]), np.concatenate([plain, response(model, shifted)])
    changed = response(other, rows)
    if np.array_equal(own, changed):
        return 0.0
    weights = 1 / (len(normal) + len(shifted) * np.exp(rows @ centre - centre @ centre / 2))
    order = np.argsort(own)
    edge = own[order[min(int(np.searchsorted(np.cumsum(weights[order]), tail)), len(own) - 1)]]
    width = _SMOOTHING * plain.std() / max(float(np.linalg.norm(centre)), 1)
    if not width:
        return math.inf
    before, after = (weights @ special.expit((edge - each) / width) for each in (own, changed))
    return float(after / before - 1)
