"""A chain's steps with the source and the meaning of every column, as data."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from ..models.declaration import Declaration, Meaning
from ..models.formula import Formula, FormulaModel
from ..models.protocol import Model
from ..wording import setting

Origin = Literal["variable", "constant", "preset", "table", "analysis", "input", "step", "unknown"]
Key = tuple[int, str]  # a step's number, or 0 for what the chain is given, and a column's name

_ORIGINS = {"analysis": "set by the analysis", "table": "column of the table", "input": "passed in"}


@dataclass(frozen=True)
class Column:
    """A column where a step reads it. `value` is None where it varies.

    Attributes
    ----------
    step, giver
        The number and the name of the step that gives it. With the origin "unknown", that step may give it.
    needs
        The columns of earlier steps that it is computed from.
    temperatures
        For a strength or a strength factor, the temperatures at which it holds: see `Joint.temperature`.
    is_derived
        Whether a formula made it from other columns.
    peak_is_given
        False where a surrogate gives a temperature at a time without the peak beside it.
    hides_a_variable
        Whether a model gives it as a by-product, in the place of a study's variable that no step has read.
    """

    name: str
    origin: Origin
    meaning: Meaning = field(default_factory=Meaning)
    value: Any = None
    step: int = 0
    giver: str = ""
    needs: frozenset[Key] = frozenset()
    temperatures: frozenset[Any] = frozenset()
    is_derived: bool = False
    peak_is_given: bool = True
    hides_a_variable: bool = False

    @property
    def key(self) -> Key:
        return self.step, self.name

    @property
    def giver_label(self) -> str:
        return f"step {self.step} ({self.giver})"

    @property
    def is_reduced(self) -> bool:
        """Whether it is a strength in the fire, or the factor that gives one."""
        return self.meaning.quantity in ("strength factor", "stiffness factor") or self.meaning.state == "hot"

    @property
    def is_of_heat(self) -> bool:
        return self.is_reduced or (self.meaning.quantity == "temperature" and self.meaning.state != "limit")

    @property
    def words(self) -> str:
        """Where it comes from."""
        if self.step:
            return f"step {self.step}" + (", if that gives it" if self.origin == "unknown" else "")
        return _ORIGINS.get(self.origin, self.origin)


@dataclass(frozen=True)
class Joint:
    """One input of a step, with the `meaning` that the step expects.

    Attributes
    ----------
    how
        By a column of its name, by `with`, or by the model's own default.
    sources
        The columns that it reads: one by its name, or those of the `formula` under `with`.
    value
        What it is in all rows, or None. A default without a value has words in `fallback`.
    is_idle
        Whether the step's settings leave it without effect.
    """

    name: str
    meaning: Meaning
    how: Literal["name", "with", "default"]
    sources: tuple[Column, ...] = ()
    formula: Formula | None = None
    value: Any = None
    fallback: str = ""
    is_optional: bool = False
    is_idle: bool = False

    @property
    def column(self) -> Column | None:
        """The one that it takes as it is."""
        return self.sources[0] if self.sources and (self.formula is None or self.formula.is_a_name) else None

    @property
    def is_confirmed(self) -> bool:
        """Whether `with` names the column that it would take anyway, which can only say that this is meant."""
        return self.how == "with" and self.column is not None and self.column.name == self.name

    @property
    def temperature(self) -> Any:
        """What is equal for two joints that take the same temperature. One that has not cooled equals its peak."""
        if (column := self.column) is None:
            return self.value if self.formula is None else (self.formula.shape, *(each.key for each in self.sources))
        return column.value if column.value is not None else (column.step, column.meaning.peak or column.name)

    @property
    def words(self) -> str:
        """Where it comes from, with its value if it has one."""
        value = "" if self.value is None else f" {setting(self.value)}"
        if self.how == "default":
            return f"default{value}" if value else f"default: {self.fallback}"
        if self.how == "name":
            return self.sources[0].words + value
        if self.formula is None:
            return f"set to{value}"
        if self.column is not None:
            return f"{self.column.name} ({self.column.words}{value})"
        named = ", ".join(f"{each.name}: {each.words}" for each in self.sources)
        return f"{self.formula.text} ({named})" if named else f"set to {self.formula.text}"


@dataclass(frozen=True)
class TracedStep:
    """A step, counted from 1, with its model free of `with` and `as`.

    Attributes
    ----------
    outputs
        By the model's own names; each column has the name that `as` gives it.
    is_open
        Whether only a run can tell which columns it gives.
    inner
        The steps within it, such as those that a surrogate was trained on, where they are known.
    inner_reads
        Their columns that it reads beside its outputs.
    """

    number: int
    model: Model
    declaration: Declaration
    joints: tuple[Joint, ...]
    outputs: Mapping[str, Column]
    is_open: bool = False
    inner: "Trace | None" = None
    inner_reads: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return f"step {self.number} ({self.model.name})"

    @property
    def member(self) -> str:
        """The kind of member that it models, if its outputs belong to one."""
        members = {each.member for each in self.declaration.outputs.values()} - {""}
        return members.pop() if len(members) == 1 else ""

    @property
    def formulas(self) -> Mapping[str, Formula]:
        """That of each output, for a formula step."""
        return self.model.formulas if isinstance(self.model, FormulaModel) else {}

    @property
    def used_joints(self) -> list[Joint]:
        """Without the defaults that have no effect."""
        return [each for each in self.joints if not (each.how == "default" and each.is_idle)]


@dataclass(frozen=True)
class Trace:
    """The steps of a chain, and the `columns` that there are after the last."""

    steps: Sequence[TracedStep]
    columns: Mapping[str, Column]

    def column(self, name: str) -> Column | None:
        """The one that a formula after the last step would read."""
        return self.columns.get(name) or from_open_step(name, self.steps)

    @property
    def last_outputs(self) -> list[str]:
        return [column.name for step in self.steps[-1:] for column in step.outputs.values()]

    def all_steps(self) -> Iterator[TracedStep]:
        """Each step, followed by those within it."""
        for step in self.steps:
            yield step
            yield from step.inner.all_steps() if step.inner else ()


def from_open_step(name: str, steps: Sequence[TracedStep]) -> Column | None:
    """A column that nothing is known to give may come from the last step whose outputs are unknown."""
    step = next((each for each in reversed(steps) if each.is_open), None)
    return Column(name, "unknown", step=step.number, giver=step.model.name) if step else None
