"""Which numbers a warning affects, and how far it could move them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

from .kind import MINOR_REACH, SERIOUS_REACH

Level = Literal["serious", "minor", "accepted", "note"]
At = Mapping[str, Any]  # what tells one of an analysis's numbers from the others, such as a grid's setting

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
    reach
        The share by which an answer, or a quantile's probability, could move at most.
    where, seriously
        The numbers that it could move notably, and if fewer, those that it could move seriously.
    in_interval
        Whether the intervals allow for it, so that they can still decide a requirement.
    in_worst_case
        Whether it is confined to flagged rows, so that a number's worst case allows for it.
    evidence
        For the reader: how its reach was found.
    accepted
        The engineer's reason for taking it on. It then decides nothing.
    """

    reach: float = math.inf
    where: Where = Where()  # noqa: RUF009
    seriously: Where | None = None
    in_interval: bool = False
    in_worst_case: bool = False
    evidence: str = ""
    accepted: str = ""

    @property
    def level(self) -> Level:
        if self.reach < MINOR_REACH:
            return "note"
        return "accepted" if self.accepted else "minor" if self.reach < SERIOUS_REACH else "serious"

    def level_at(self, at: At) -> Level:
        if not self.where.holds(at):
            return "note"
        is_less_here = self.level == "serious" and self.seriously is not None and not self.seriously.holds(at)
        return "minor" if is_less_here else self.level

    @classmethod
    def over(cls, reaches: Sequence[tuple[At, float]], **others: Any) -> Self:
        """From the reach at each of some numbers. NaN counts as unbounded."""
        known = [(at, math.inf if math.isnan(reach) else float(reach)) for at, reach in reaches]
        names = Where.of(at for at, _ in known).names
        notably, seriously = (
            Where(names, frozenset(tuple(map(at.get, names)) for at, reach in known if reach >= least))
            for least in (MINOR_REACH, SERIOUS_REACH)
        )
        return cls(max((reach for _, reach in known), default=0), notably, seriously, **others)
