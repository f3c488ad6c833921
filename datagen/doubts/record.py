"""A warning as a record. Its text is made from it last, and nothing is ever read back from that text."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from ..errors import InputError, unknown
from . import wording
from .flag import Flag
from .kinds import KINDS
from .weight import At, Weight, Where

Via = tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False, repr=False)
class Doubt(str):
    """One warning. It is also its own text, so that it can stand wherever warnings are listed as strings.

    Attributes
    ----------
    kind
        One of the manual's kinds of warning.
    said
        What is wrong and what to do, for the reader.
    subject
        What it is about, such as a column. Warnings of one kind and subject are reported together.
    rows, of_rows
        How many rows it concerns, of how many.
    flag
        The flag on those rows, if it comes from one.
    via
        The way that it came, from the outside in: pairs such as ("surrogate", "heating/1").
    weighed
        Its weight, where that is not simply its kind's.

    Examples
    --------
    >>> doubt = Doubt("few_samples", "The interval is wide. Raise `samples`.")
    >>> doubt.kind, doubt.weight.level
    ('few_samples', 'serious')
    """

    kind: str
    said: str
    subject: str = ""
    rows: int | None = None
    of_rows: int | None = None
    flag: Flag | None = None
    via: Via = ()
    weighed: Weight | None = None

    def __new__(cls, *values: Any, **named: Any) -> Self:
        given = dict(zip((each.name for each in fields(cls)), values, strict=False)) | named
        if given["kind"] not in KINDS:
            raise InputError(unknown("kind of warning", given["kind"], KINDS))
        counts = (given["rows"], given["of_rows"]) if given.get("flag") else None
        return super().__new__(cls, wording.worded(given["said"], counts, given.get("via", ())))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, each.name) for each in fields(self))

    def __eq__(self, other: object) -> bool:
        is_alike = not isinstance(other, Doubt) or (self.kind, self.subject) == (other.kind, other.subject)
        return is_alike and str.__eq__(self, other) is True

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    @classmethod
    def of_flag(cls, flag: Flag, rows: int, of_rows: int) -> Self:
        return cls(flag.kind, flag.reason, flag.subject, rows, of_rows, flag)

    @property
    def weight(self) -> Weight:
        kind = KINDS[self.kind]
        return self.weighed or Weight(kind.reach, in_interval=kind.in_interval)

    @property
    def cause(self) -> tuple[str, str]:
        """What warnings share if they are to be reported together."""
        return self.kind, "" if KINDS[self.kind].is_one_cause else self.subject

    def through(self, place: str, name: str = "") -> Self:
        """As it is passed on from one of `wording.PLACES`."""
        return replace(self, via=((place, name), *self.via))

    def with_weight(self, weight: Weight) -> Self:
        return replace(self, weighed=weight)

    def to_record(self) -> dict[str, Any]:
        """As JSON data for a data set or a surrogate. A weight belongs to one analysis, and is left out."""
        found = {name: getattr(self, name) for name in ("kind", "said", "subject", "rows", "of_rows", "via")}
        return found | {"flag": self.flag and self.flag.to_record()}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """A kind that only a later release knows is serious."""
        flag, via = record["flag"] and Flag.from_record(record["flag"]), tuple(map(tuple, record["via"]))
        kind = record["kind"] if record["kind"] in KINDS else "other"
        return cls(kind, record["said"], record["subject"], record["rows"], record["of_rows"], flag, via)


def as_doubt(warning: str) -> Doubt:
    """Plain text, as from a user's own analysis, is a serious warning whatever it says."""
    return warning if isinstance(warning, Doubt) else Doubt("other", warning, warning)


def at_places(found: Iterable[tuple[str, At]]) -> list[Doubt]:
    """Each warning once, about all the places that it came up at."""
    places: dict[Doubt, list[At]] = {}
    for warning, at in found:
        places.setdefault(as_doubt(warning), []).append(at)
    return [doubt.with_weight(replace(doubt.weight, where=Where.of(own))) for doubt, own in places.items()]
