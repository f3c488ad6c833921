"""The mark that a model puts on rows whose results are in doubt."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

from ..errors import InputError, unknown
from .kinds import KINDS


@dataclass(frozen=True)
class Flag:
    """Why a row's result is in doubt.

    Attributes
    ----------
    reason
        For the reader. Nothing is decided by it.
    out_of_domain
        Marks a row that a surrogate was not trained for.
    kind
        One of the manual's kinds of warning; by default `model_flag`, or `outside_domain`.
    subject
        What it is about, such as an input or a standard. Flags of one kind and subject are reported together.
    alternative
        Pairs (input, value) with which the same model is free of this doubt. An analysis then runs a few rows both
        ways, flagged or not, and reports how far that moves its answer.

    Examples
    --------
    >>> Flag("the char is deeper than a quarter of the section", kind="outside_scope", subject="EN 1995-1-2").kind
    'outside_scope'
    """

    reason: str
    out_of_domain: bool = False
    kind: str = ""
    subject: str = ""
    alternative: tuple[tuple[str, Any], ...] = ()

    def __post_init__(self) -> None:
        if not self.kind:
            object.__setattr__(self, "kind", "outside_domain" if self.out_of_domain else "model_flag")
        elif self.kind not in KINDS:
            raise InputError(unknown("kind of warning", self.kind, KINDS))

    @property
    def casts_doubt(self) -> bool:
        """Whether the rows that have it may be wrong. Others only say what was read, or left without effect."""
        return KINDS[self.kind].reach > 0 and KINDS[self.kind].topic != "inputs"

    def to_record(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """A kind that only a later release knows is taken as none."""
        kind, alternative = record["kind"] if record["kind"] in KINDS else "", tuple(map(tuple, record["alternative"]))
        return cls(record["reason"], record["out_of_domain"], kind, record["subject"], alternative)
