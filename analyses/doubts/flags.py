"""How far the rows that a model flags could move each number."""

import math
from collections.abc import Callable, Iterable, Sequence

from datagen.doubts.kind import MINOR_REACH, SERIOUS_REACH
from datagen.doubts.kinds import KINDS
from datagen.doubts.record import Doubt
from datagen.doubts.weight import Weight
from datagen.models.protocol import Flag, Tally

from ..response import CRASHED, Response
from .quantity import Quantity

_NEARLY_ALL = 0.9
_FEW_RUNS = 20  # added to a setting's own, so that one flagged run among three is not taken for a third of all
_MISJUDGED_SHARE = 0.2  # of the rows within two sd of a learnt boundary, on average
_AT_WORST = "Found by taking every flagged row to lie on the wrong side of the answer."
_IN_TRUE_RUNS = "Found from the flagged share of the true runs, which lie where they decide the answer."

_Reach = Callable[[Flag, Quantity, Tally], float]  # given the tally of the rows at the quantity's setting


def flag_doubts(response: Response, quantities: Sequence[Quantity], with_domains: bool) -> list[Doubt]:
    """At worst, each flagged row lies on the wrong side of the limit state or the quantile.

    True runs correct for a surrogate's extrapolation, but not for a model that is itself out of its scope.
    """

    def reach(flag: Flag, quantity: Quantity, own: Tally) -> float:
        is_of_boundary = flag.kind == "uncertain_collapse"
        if not own.flagged[flag] or ((flag.out_of_domain or is_of_boundary) and quantity.verified):
            return 0.0
        found = own.flagged[flag] / own.rows * quantity.leverage
        found = min(found, quantity.most_reach) if flag.casts_doubt else found
        return _MISJUDGED_SHARE * found if is_of_boundary else found

    doubts = [
        each for each in response.tally.warnings(with_domains) if with_domains or each.kind != "uncertain_collapse"
    ]
    return _weighed(doubts, response, quantities, reach, _AT_WORST, True)


def true_run_doubts(truth: Response, quantities: Sequence[Quantity]) -> list[Doubt]:
    """True runs lie where they decide the answer, so the share of them that is flagged is its own measure."""

    def reach(flag: Flag, quantity: Quantity, own: Tally) -> float:
        overall = truth.tally.flagged[flag] / truth.tally.rows
        if not own.rows:
            return overall
        return max(own.flagged[flag] / (own.rows + _FEW_RUNS), overall * bool(own.flagged[flag]))

    doubts = [each.through("true model") for each in truth.tally.warnings()]
    return _weighed(doubts, truth, quantities, reach, _IN_TRUE_RUNS, False)


def _weighed(
    doubts: Sequence[Doubt],
    response: Response,
    quantities: Sequence[Quantity],
    reach: _Reach,
    evidence: str,
    are_all_rows_known: bool,
) -> list[Doubt]:
    tallied, found = [(each, response.tally_at(each.at)) for each in quantities], []
    for doubt in doubts:
        flag = doubt.flag
        assert flag is not None
        least, most = least_reach(flag), most_reach(doubt, doubts)
        least = SERIOUS_REACH if flag == CRASHED else least  # a search is drawn to crashes as it is to failures
        reaches = [(each.at, max(min(reach(flag, each, own), most), least)) for each, own in tallied]
        is_confined = flag.casts_doubt and not flag.alternative
        weight = Weight.over(
            reaches, in_worst_case=is_confined and are_all_rows_known, evidence=evidence if is_confined else ""
        )
        found.append(doubt.with_weight(weight))
    return found


def least_reach(flag: Flag) -> float:
    """An alternative changes the rows without the flag too, so counting rows is no evidence that it moves nothing."""
    return MINOR_REACH if flag.alternative else 0


def most_reach(doubt: Doubt, beside: Iterable[Doubt]) -> float:
    """An input that is idle under only some choices is no mistake. A row lost from a model's table has no bound."""
    if doubt.kind == "idle_input":
        idle_rows = sum(each.rows or 0 for each in beside if each.cause == doubt.cause and each.via == doubt.via)
        return math.inf if idle_rows > _NEARLY_ALL * (doubt.of_rows or 0) else 0
    return math.inf if doubt.kind == "summary_rows" else KINDS[doubt.kind].reach
