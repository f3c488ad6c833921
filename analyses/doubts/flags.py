"""How far the rows that a model flags could move each number."""

import math
from collections.abc import Callable, Mapping, Sequence

from datagen.models.protocol import READING, REMARK, Flag, Tally

from ..response import Response
from .doubt import ADVICE, Doubt, Weight
from .quantity import Quantity

OUTSIDE_A_DOMAIN = "rows outside a surrogate's training domain"
_IDLE, _NEARLY_ALL = " had no effect, as ", 0.9
_FEW_RUNS = 20  # added to a setting's own, so that one flagged run among three is not taken for a third of all

_Reach = Callable[[Flag, Quantity, Tally], float]  # given the tally of the rows at the quantity's setting


def flag_doubts(response: Response, quantities: Sequence[Quantity], with_domains: bool) -> list[str]:
    """At worst, each flagged row lies on the wrong side of the limit state or the quantile.

    True runs correct for a surrogate's extrapolation, but not for a model that is itself out of its scope.
    """

    def reach(flag: Flag, quantity: Quantity, own: Tally) -> float:
        if not own.flagged[flag] or (flag.out_of_domain and quantity.verified):
            return 0.0
        return min(own.flagged[flag] / own.rows * quantity.leverage, quantity.most_reach)

    texts = {flag: text for flag, text in response.tally.worded().items() if with_domains or not flag.out_of_domain}
    return _weighed(texts, response, quantities, reach)


def true_run_doubts(truth: Response, quantities: Sequence[Quantity]) -> list[str]:
    """True runs lie where they decide the answer, so the share of them that is flagged is its own measure."""

    def reach(flag: Flag, quantity: Quantity, own: Tally) -> float:
        overall = truth.tally.flagged[flag] / truth.tally.rows
        if not own.rows:
            return overall
        return max(own.flagged[flag] / (own.rows + _FEW_RUNS), overall * bool(own.flagged[flag]))

    texts = {flag: f"In the true model, {text}" for flag, text in truth.tally.worded().items()}
    return _weighed(texts, truth, quantities, reach)


def _weighed(texts: Mapping[Flag, str], response: Response, quantities: Sequence[Quantity], reach: _Reach) -> list[str]:
    tallied, doubts = [(each, response.tally_at(each.at)) for each in quantities], list[str]()
    for flag, text in texts.items():
        most = most_reach(flag, response.tally)
        reaches = [(each.at, min(reach(flag, each, own), most)) for each, own in tallied]
        doubts.append(Doubt(text, Weight.over(cause_of(flag), reaches)))
    return doubts


def most_reach(flag: Flag, tally: Tally) -> float:
    """An input that is idle under only some choices is no mistake. Nor is what the reader notes, but for lost rows."""
    if flag.reason.endswith(REMARK):
        return 0
    name, is_idle, _ = flag.reason.partition(_IDLE)
    if is_idle:
        idle_rows = sum(count for other, count in tally.flagged.items() if other.reason.startswith(name + _IDLE))
        return math.inf if idle_rows > _NEARLY_ALL * tally.rows else 0
    return ADVICE if flag.reason.startswith(READING) and "summary row" not in flag.reason else math.inf


def cause_of(flag: Flag) -> str:
    """Flags that end on the scope of the same rule are one cause. So is all extrapolation, with its one remedy."""
    if _IDLE in flag.reason:
        return f"inputs without effect, as {flag.reason.partition(_IDLE)[2]}"
    has_own_remedy = " was always " in flag.reason or " is predicted " in flag.reason
    _, named, scope = flag.reason.rpartition(", the scope of ")
    if flag.out_of_domain and not has_own_remedy:
        return OUTSIDE_A_DOMAIN
    return f"the scope of {scope}" if named else flag.reason
