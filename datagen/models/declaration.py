"""What a model says of itself, so that a plan can check its joints and a report can explain it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Settings = Mapping[str, Any]  # the inputs that a step is given: the value of each, or None where it varies
State = Literal["", "peak", "at a time", "may be cooling", "after the fire", "for strength", "limit", "cold", "hot"]


@dataclass(frozen=True)
class Meaning:
    """What a column holds.

    Attributes
    ----------
    quantity
        Such as "temperature", "length", "force", "strength" or "strength factor".
    unit
        Such as "°C" or "kNm"; "-" for a pure number, and "" if it is not known.
    text
        For the reader.
    state
        An output temperature is the "peak" so far, that "at a time" of a fire that only heats, one that "may be
        cooling" by then, or that "after the fire". An input temperature that sets a strength is "for strength", and a
        critical one is a "limit". A strength is that when "cold", at 20 °C, or when "hot".
    peak
        For a temperature at a time, the output that has the highest until then, if there is one.
    member
        Such as "column" or "slab", where the column belongs to one kind of member.

    Examples
    --------
    >>> Meaning("temperature", "°C", "of the steel at time_min", "at a time", peak="max_temperature_c").unit
    '°C'
    """

    quantity: str = ""
    unit: str = ""
    text: str = ""
    state: State = ""
    peak: str = ""
    member: str = ""

    @property
    def is_cooled(self) -> bool:
        """Whether it may be below the highest temperature so far."""
        return self.state in ("may be cooling", "after the fire")


@dataclass(frozen=True)
class Method:
    """One part of a calculation, written so that a checker can repeat it by hand.

    Attributes
    ----------
    title
        Such as "Heating of protected steel". A report prints equal methods once.
    source
        The standard with its clause, or the paper.
    equations
        A line of plain text each, in the model's column names or in symbols that `remark` explains.
    remark
        The symbols, time steps and assumptions.
    table
        A material's tabulated properties, with the headings as the first row.

    Examples
    --------
    >>> Method("Standard fire", "EN 1991-1-2, 3.2.1", ("θg = 20 + 345 log10(8 t + 1)",), "t is in min.").title
    'Standard fire'
    """

    title: str
    source: str = ""
    equations: tuple[str, ...] = ()
    remark: str = ""
    table: tuple[tuple[float | str, ...], ...] = ()


@dataclass(frozen=True)
class Declaration:
    """A model's account of itself, for the settings of one step.

    Attributes
    ----------
    summary
        What it computes, in a line.
    inputs, outputs
        The meaning of each column, as far as it is known. One name may stand in both.
    methods
        Those that these settings use: the fire, the member's own method and its materials.
    idle
        The optional inputs that these settings leave without effect.
    fallbacks
        For an optional input that has no default value, what is taken in its place, in words.
    """

    summary: str = ""
    inputs: Mapping[str, Meaning] = field(default_factory=dict)
    outputs: Mapping[str, Meaning] = field(default_factory=dict)
    methods: tuple[Method, ...] = ()
    idle: frozenset[str] = frozenset()
    fallbacks: Mapping[str, str] = field(default_factory=dict)
