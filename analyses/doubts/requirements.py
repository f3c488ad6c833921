"""An analysis's `require`, and its verdict: met, not met, or undecided."""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator
from scipy import special

from datagen.doubts.weight import QUANTILE, Weight
from datagen.errors import InputError
from datagen.settings import Number, Settings

from ..estimate import Estimate
from .quantity import Quantity

Verdict = Literal["met", "not met", "undecided"]
_WORST_FIRST: tuple[Verdict, ...] = ("not met", "undecided", "met")
Probability = Annotated[Number, Field(gt=0, lt=1)]


ProbabilityAsKey = Annotated[float, Field(gt=0, lt=1)]  # a study's keys are text


class Requirement(NamedTuple):
    """Each Pf, or each value of one `quantile`, must be at least or at most `limit`."""

    words: str
    limit: float
    is_least: bool
    quantile: float | None = None

    def covers(self, quantity: Quantity) -> bool:
        return quantity.at.get(QUANTILE) == self.quantile

    def verdict_at(self, quantity: Quantity, weights: Sequence[Weight]) -> tuple[Verdict, str]:
        """With the reason, where there is one. The whole 95 % interval must lie on one side, and be beyond doubt.

        Where the doubt is confined to flagged rows, the interval is that of the worst case.
        """
        levels = [(each, each.level_at(quantity.at)) for each in weights if not each.in_interval]
        serious = [each for each, level in levels if level == "serious"]
        if not all(each.in_worst_case and quantity.worst_case for each in serious):
            return "undecided", "a serious warning puts its interval in doubt"
        plain, of_flags = self._verdict_of(quantity.estimate), {level for each, level in levels if each.in_worst_case}
        # The worst case holds the rows of accepted flags too, which must not decide anything.
        is_needed = serious or ("minor" in of_flags and "accepted" not in of_flags)
        if not (is_needed and quantity.worst_case) or plain[0] == "undecided":
            return plain
        if (verdict := self._verdict_of(quantity.worst_case)[0]) == "undecided":
            return verdict, "the flagged rows could take it past the limit"
        return verdict, "even if every flagged row is wrong" if serious else ""

    def _verdict_of(self, estimate: Estimate) -> tuple[Verdict, str]:
        low, high = estimate.low, estimate.high
        if low is not None and (low >= self.limit if self.is_least else low > self.limit):
            return ("met" if self.is_least else "not met"), ""
        if high is not None and (high < self.limit if self.is_least else high <= self.limit):
            return ("not met" if self.is_least else "met"), ""
        return "undecided", "there is no interval" if low is high is None else "the limit lies within its interval"

    def judged(self, quantities: Sequence[Quantity], weights: Sequence[Weight]) -> dict[str, Any]:
        """Its entry in results.json. Of several settings, the worst decides."""
        own = [(each, *self.verdict_at(each, weights)) for each in quantities if self.covers(each)]
        counts = Counter(verdict for _, verdict, _ in own)
        verdict = worst_of(list(counts))
        reasons = dict.fromkeys(reason for _, its, reason in own if its == verdict and reason)
        entry: dict[str, Any] = {"requirement": self.words, "verdict": verdict, "reason": "; ".join(reasons)}
        if len(own) > 1:
            entry["settings"] = {
                kind: [
                    {name: value for name, value in each.at.items() if name != QUANTILE}
                    for each, its, _ in own
                    if its == kind
                ]
                for kind in _WORST_FIRST
            }
        return entry


def worst_of(verdicts: Sequence[Verdict]) -> Verdict:
    return min(verdicts, key=_WORST_FIRST.index, default="undecided")


class RequiredPf(Settings):
    min_beta: Number | None = Field(default=None, ge=-8, le=12)
    max_pf: Probability | None = None

    @model_validator(mode="after")
    def _one_of_them(self) -> Self:
        if (self.min_beta is None) == (self.max_pf is None):
            raise InputError("give either `min_beta` or `max_pf`, as in {min_beta: 3.8}.")
        return self

    def listed(self) -> list[Requirement]:
        if self.max_pf is not None:
            return [Requirement(f"Pf ≤ {self.max_pf:g}", self.max_pf, False)]
        return [Requirement(f"β ≥ {self.min_beta:g}", float(special.ndtr(-(self.min_beta or 0))), False)]


class RequiredQuantiles(Settings):
    """Each maps a quantile's probability to its limit."""

    min_quantile: dict[ProbabilityAsKey, Number] = Field(default={})
    max_quantile: dict[ProbabilityAsKey, Number] = Field(default={})

    @model_validator(mode="after")
    def _some(self) -> Self:
        if not (self.min_quantile or self.max_quantile):
            raise InputError("give `min_quantile` or `max_quantile`, as in {min_quantile: {0.01: 25}}.")
        return self

    def listed(self) -> list[Requirement]:
        return [
            Requirement(f"quantile {probability!r} {'≥' if is_least else '≤'} {limit:g}", limit, is_least, probability)
            for is_least, limits in ((True, self.min_quantile), (False, self.max_quantile))
            for probability, limit in limits.items()
        ]
