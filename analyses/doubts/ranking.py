"""The warnings of several results as one list: merged by cause, with the one that could move an answer most first."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .doubt import At, Level, Weight, weight_of


class Raised(NamedTuple):
    """By the analysis or surrogate `owner`."""

    owner: str
    text: str
    weight: Weight


@dataclass(frozen=True)
class RankedWarning:
    """The warnings of one cause, the weightiest first. `number` counts from 1."""

    number: int
    raised: Sequence[Raised]

    @property
    def level(self) -> Level:
        return self.raised[0].weight.level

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
            owners.setdefault(each.text, {})[each.owner] = None
        return [f"{', '.join(names)}: {text}" for text, names in owners.items()]

    def level_at(self, owner: str, at: At) -> Level:
        levels = {each.weight.level_at(at) for each in self.raised if each.owner == owner}
        return "serious" if "serious" in levels else "minor" if "minor" in levels else "note"

    def to_json(self) -> dict[str, Any]:
        reach = self.raised[0].weight.reach
        could_move = float(f"{reach:.3g}") if math.isfinite(reach) else None
        return {"level": self.level, "text": self.text, "could_move": could_move, "texts": self.texts}


def ranked(warnings: Mapping[str, Sequence[str]]) -> list[RankedWarning]:
    """From the warnings of each owner. Among those without a bound, those that the intervals hold come last."""

    def order(each: Raised) -> tuple[bool, bool, float]:
        return (
            each.weight.level != "serious",
            each.weight.in_interval and each.weight.level == "serious",
            -each.weight.reach,
        )

    by_cause: dict[str, list[Raised]] = {}
    raised = (Raised(owner, str(text), weight_of(text)) for owner, texts in warnings.items() for text in texts)
    for each in sorted(raised, key=order):
        by_cause.setdefault(each.weight.cause, []).append(each)
    return [RankedWarning(number, own) for number, own in enumerate(by_cause.values(), 1)]
