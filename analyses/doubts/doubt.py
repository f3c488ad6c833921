"""A warning that knows its cause, the numbers that it affects, and how far it could move them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

Level = Literal["serious", "minor", "note"]
At = Mapping[str, Any]  # what tells one of an analysis's numbers from the others, such as a grid's setting

SERIOUS_REACH, MINOR_REACH = 0.1, 0.01
ADVICE = 0.05  # the reach of what a reader should know, although the answer allows for it
# Keys of an `At` that no column can have.
QUANTILE, DERIVED = "`quantile`", "`derived`"


class Where(NamedTuple):
    """The numbers whose `At` has one of these rows of values for `names`."""

    names: tuple[str, ...] = ()
    rows: frozenset[tuple[Any, ...]] = frozenset([()])

    @classmethod
    def of(cls, places: Iterable[At]) -> Self:
        listed = list(places)
        names = tuple(dict.fromkeys(name for at in listed for name in at))
        return cls(names, frozenset(tuple(map(at.get, names)) for at in listed))

    def holds(self, at: At) -> bool:
        return tuple(map(at.get, self.names)) in self.rows


@dataclass(frozen=True)
class Weight:
    """By default a warning is serious, and affects all numbers.

    Attributes
    ----------
    cause
        What warnings share if they are to be merged.
    reach
        The share by which an answer, or a quantile's probability, could move at most.
    where, seriously
        The numbers that it could move notably, and if fewer, those that it could move seriously.
    in_interval
        Whether the intervals allow for it, so that they can still decide a requirement.
    """

    cause: str
    reach: float = math.inf
    where: Where = Where()  # noqa: RUF009
    seriously: Where | None = None
    in_interval: bool = False

    @property
    def level(self) -> Level:
        return "note" if self.reach < MINOR_REACH else "minor" if self.reach < SERIOUS_REACH else "serious"

    def level_at(self, at: At) -> Level:
        if not self.where.holds(at):
            return "note"
        return self.level if self.seriously is None or self.seriously.holds(at) else "minor"

    @classmethod
    def over(cls, cause: str, reaches: Sequence[tuple[At, float]], in_interval: bool = False) -> Self:
        """From the reach at each of some numbers. NaN counts as unbounded."""
        known = [(at, math.inf if math.isnan(reach) else float(reach)) for at, reach in reaches]
        names = Where.of(at for at, _ in known).names
        notably, seriously = (
            Where(names, frozenset(tuple(map(at.get, names)) for at, reach in known if reach >= least))
            for least in (MINOR_REACH, SERIOUS_REACH)
        )
        return cls(cause, max((reach for _, reach in known), default=0), notably, seriously, in_interval)


class Doubt(str):
    """Text wherever warnings are listed."""

    weight: Weight

    def __new__(cls, text: str, weight: Weight | None = None) -> Self:
        doubt = super().__new__(cls, text)
        doubt.weight = weight or weight_of(text)
        return doubt


def weight_of(text: str) -> Weight:
    return text.weight if isinstance(text, Doubt) else Weight(text)


def advice(text: str, cause: str = "") -> Doubt:
    return Doubt(text, Weight(cause or text, ADVICE, in_interval=True))


def at_places(found: Iterable[tuple[str, At]]) -> list[str]:
    """Each text once, as a serious warning about all the places that it came up at."""
    places: dict[str, list[At]] = {}
    for text, at in found:
        places.setdefault(text, []).append(at)
    return [Doubt(text, Weight(text, where=Where.of(own))) for text, own in places.items()]
