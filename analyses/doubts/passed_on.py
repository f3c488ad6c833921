"""How far the warnings that a surrogate was stored with could move an analysis."""

import math
from collections.abc import Iterator, Sequence

from datagen.doubts.kind import ADVICE, MINOR_REACH
from datagen.doubts.kinds import KINDS
from datagen.doubts.record import Doubt
from datagen.doubts.weight import Weight

from .flags import least_reach, most_reach
from .quantity import Quantity

_LEVERAGE = 10  # an answer may rest on just the corner of the design where runs failed or were flagged
_BY_TRUE_RUNS = "True runs checked the answer, and any flag on them has a warning of its own."


def passed_on(
    name: str, doubts: Sequence[Doubt], quantities: Sequence[Quantity], is_checked: bool, lost_rows: str = "unknown"
) -> Iterator[Doubt]:
    """True runs, where the surrogate `is_checked` by any, allow for all but a fault of the true model.

    Its training rows without a result are "counted" by their boundary, or are "failures" that it knows nothing of.
    """
    for doubt in doubts:
        reach, least = _reach(doubt, doubts), least_reach(doubt.flag) if doubt.flag else 0
        if doubt.kind == "rows_without_result" and not doubt.via:
            reach = {"counted": 0, "failures": math.inf}.get(lost_rows, reach)
        is_covered = is_checked and not KINDS[doubt.kind].outlasts_true_runs
        reaches = [(each.at, max(0 if is_covered and each.verified else reach, least)) for each in quantities]
        has_evidence = is_covered and not least and all(each.verified for each in quantities)
        weight = Weight.over(reaches, evidence=_BY_TRUE_RUNS if has_evidence else "")
        yield doubt.through("surrogate", name).with_weight(weight)


def on_their_own(doubts: Sequence[Doubt]) -> Iterator[Doubt]:
    """Where no analysis uses it, the surrogate is the answer, and none of its warnings is a mere note."""
    for doubt in doubts:
        yield doubt.with_weight(Weight(max(_reach(doubt, doubts), ADVICE)))


def _reach(doubt: Doubt, beside: Sequence[Doubt]) -> float:
    """For an answer that no true run has checked."""
    share = doubt.rows / doubt.of_rows if doubt.rows and doubt.of_rows else 0
    if doubt.flag is None:
        return _LEVERAGE * share if doubt.kind == "rows_without_result" else doubt.weight.reach
    left_out = sum(each.rows or 0 for each in beside if each.kind == "rows_left_out" and each.via == doubt.via)
    may_be_gone = (doubt.rows or 0) <= left_out  # they were counted before `keep`
    found = min(share, ADVICE) if may_be_gone else min(_LEVERAGE * share, most_reach(doubt, beside))
    # A share of the training rows is no evidence about the rows that decide an answer.
    return max(found, MINOR_REACH) if doubt.flag.casts_doubt else found
