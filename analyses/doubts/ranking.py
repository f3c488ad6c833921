"""The warnings of several results as one list: merged by cause, with the one that could move an answer most first."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from datagen.doubts.record import Doubt, as_doubt
from datagen.doubts.weight import At, Level, Weight

WEIGHTIEST_FIRST: tuple[Level, ...] = ("serious", "minor", "accepted", "note")


class Raised(NamedTuple):
    """By the analysis or surrogate `owner`."""

    owner: str
    text: Doubt
    weight: Weight


@dataclass(frozen=True)
class RankedWarning:
    """The warnings of one cause, the weightiest first. `number` counts from 1."""

    number: int
    raised: Sequence[Raised]

    @property
    def kind(self) -> str:
        return self.raised[0].text.kind

    @property
    def level(self) -> Level:
        return self.raised[0].weight.level

    @property
    def accepted(self) -> str:
        """The engineer's reason, if it has the level "accepted"."""
        return self.raised[0].weight.accepted if self.level == "accepted" else ""

    @property
    def evidence(self) -> str:
        """How its reach was found, where there is something to say."""
        return self.raised[0].weight.evidence

    @property
    def is_measured(self) -> bool:
        """Whether its `evidence` is of running its flag's alternative."""
        flag = self.raised[0].text.flag
        return bool(flag and flag.alternative and self.evidence)

    @property
    def text(self) -> str:
        """The weightiest, after those that it concerns; and where else its cause matters."""
        first = self.raised[0]
        alike = [each.owner for each in self.raised if each.text == first.text]
        notable = (each.owner for each in self.raised if self.level == "note" or each.weight.level != "note")
        others = [owner for owner in dict.fromkeys(notable) if owner not in alike]
        return f"{', '.join(dict.fromkeys(alike))}: {first.text}" + f" Likewise in {', '.join(others)}." * bool(others)

    @property
    def texts(self) -> list[str]:
        """Each once, after those that it concerns."""
        owners: dict[str, dict[str, None]] = {}
        for each in self.raised:
            owners.setdefault(str(each.text), {})[each.owner] = None
        return [f"{', '.join(names)}: {text}" for text, names in owners.items()]

    def level_at(self, owner: str, at: At) -> Level:
        levels = (each.weight.level_at(at) for each in self.raised if each.owner == owner)
        return min(levels, key=WEIGHTIEST_FIRST.index, default="note")

    def to_json(self) -> dict[str, Any]:
        _, first, weight = self.raised[0]
        return {
            "kind": self.kind,
            "subject": first.subject,
            "level": self.level,
            "text": self.text,
            "could_move": float(f"{weight.reach:.3g}") if math.isfinite(weight.reach) else None,
            "evidence": self.evidence or None,
            "accepted": self.accepted or None,
            "rows": first.rows,
            "of_rows": first.of_rows,
            "texts": self.texts,
        }


def ranked(warnings: Mapping[str, Sequence[str]]) -> list[RankedWarning]:
    """From the warnings of each owner. Among those without a bound, those that the intervals hold come last."""

    def order(each: Raised) -> tuple[int, bool, float]:
        level = each.weight.level
        return WEIGHTIEST_FIRST.index(level), each.weight.in_interval and level == "serious", -each.weight.reach

    doubts = ((owner, as_doubt(each)) for owner, own in warnings.items() for each in own)
    by_cause: dict[tuple[str, ...], list[Raised]] = {}
    for each in sorted((Raised(owner, doubt, doubt.weight) for owner, doubt in doubts), key=order):
        by_cause.setdefault((*each.text.cause, each.weight.accepted), []).append(each)
    return [RankedWarning(number, own) for number, own in enumerate(by_cause.values(), 1)]


def with_accepted(warnings: Iterable[str], reasons: Mapping[str, str]) -> list[Doubt]:
    """With the engineer's reason on each warning of a kind that has one."""
    return [
        doubt.with_weight(replace(doubt.weight, accepted=reasons[doubt.kind])) if doubt.kind in reasons else doubt
        for doubt in map(as_doubt, warnings)
    ]
