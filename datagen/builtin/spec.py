"""A physics function with named, bounded inputs, as a model."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, ModelError, unknown
from ..models.protocol import Columns, Evaluation, Flag, Model, describe_row
from ..models.spreading import Spreader
from ..releases import BUILTIN_CODE, revision_entry, revision_of
from .idle import Given, Rule


@dataclass(frozen=True)
class Input:
    """A number from `low` to `high`, or above `low` if `exclusive`.

    One without a default may still be left out: `only_for` names the case that needs it, or `otherwise` what takes
    its place, which `default_for` the chosen options may give. It has no effect where one of the rules `idle` holds.
    One `of_room` has a name that other models may use too, so its limits are checked only by a fire that reads it.
    """

    name: str
    meaning: str
    default: float | None = None
    low: float = -math.inf
    high: float = math.inf
    exclusive: bool = False
    only_for: str = ""
    otherwise: str = ""
    default_for: Callable[[Given], float | None] | None = None
    idle: tuple[Rule, ...] = ()
    of_room: bool = False

    @property
    def required(self) -> bool:
        return self.default is None and not (self.only_for or self.otherwise)

    @property
    def limits(self) -> str:
        if self.low == -math.inf:
            return "any" if self.high == math.inf else f"at most {self.high:g}"
        if self.exclusive:
            return f"above {self.low:g}" + (f", at most {self.high:g}" if self.high < math.inf else "")
        return f"{self.low:g} to {self.high:g}" if self.high < math.inf else f"{self.low:g} or more"

    def allows(self, values: np.ndarray) -> np.ndarray:
        return ((values > self.low) if self.exclusive else (values >= self.low)) & (values <= self.high)


def positive(name: str, meaning: str, default: float | None = None, **others: Any) -> Input:
    return Input(name, meaning, default, low=0, exclusive=True, **others)


def given(inputs: Sequence[Input], columns: Mapping[str, Any]) -> dict[str, Any]:
    """The columns of those inputs that have one."""
    return {item.name: columns[item.name] for item in inputs if item.name in columns}


@dataclass(frozen=True)
class Option:
    """A choice among names, of which the first is the default. `read` turns any other setting into a value."""

    name: str
    meaning: str
    choices: tuple[str, ...]
    read: Callable[[Any, Path], Any] | None = None
    idle: tuple[Rule, ...] = ()
    synonyms: Mapping[str, str] = field(default_factory=dict)  # choices that stand for another

    @property
    def default(self) -> str:
        return self.choices[0]

    def resolve(self, setting: Any, folder: Path) -> Any:
        """The value for what a study file or command gives; a file is looked for in `folder`."""
        if isinstance(setting, str) and setting in self.choices:
            return setting
        if self.read is None:
            raise InputError(unknown(self.name, setting, self.choices))
        return self.read(setting, folder)


class Builtin(Model):
    """Checks the limits, fills in defaults and calls `function` once for each combination of options in the rows.

    An input that is given and idle is flagged. `function` takes the number columns, and each option as a keyword.
    """

    def __init__(
        self,
        name: str,
        summary: str,
        function: Callable[..., Evaluation],
        numbers: Sequence[Input],
        outputs: Mapping[str, str],
        options: Sequence[Option] = (),
    ) -> None:
        self.name, self.summary, self.function = name, summary, function
        self.output_meanings, self.outputs = outputs, tuple(outputs)
        self.options = {option.name: option for option in options}
        self._take_numbers(numbers)
        self.text_inputs, self.revision = frozenset(self.options), revision_of(name)
        self.is_slow = self.heats
        self._spreader: Spreader | None = None

    @property
    def heats(self) -> bool:
        """Whether it follows something through a fire, which is what takes time."""
        return bool({"fire", "rating_fire"} & self.options.keys())

    def defaults_with(self, choices: Mapping[str, Any]) -> Mapping[str, Any]:
        options = {name: choices.get(name, option.default) for name, option in self.options.items()}
        return {**self.defaults} | {item.name: item.default_for(options) for item in self.numbers if item.default_for}

    def with_defaults(self, defaults: Mapping[str, float]) -> "Builtin":
        """With these defaults for those of its inputs that they name."""
        return self._with_numbers(
            [
                replace(item, default=defaults[item.name], default_for=None) if item.name in defaults else item
                for item in self.numbers
            ]
        )

    def without_room(self) -> "Builtin":
        """For a study that describes no room, in which a name such as length_m means something else."""
        return self._with_numbers([item for item in self.numbers if not item.of_room])

    def _with_numbers(self, numbers: Sequence[Input]) -> "Builtin":
        other = copy.copy(self)
        other._take_numbers(numbers)
        return other

    def _take_numbers(self, numbers: Sequence[Input]) -> None:
        self.numbers = numbers
        self.inputs = tuple(item.name for item in numbers if item.required)
        self.defaults = {item.name: item.default for item in numbers if item.name not in self.inputs} | {
            option.name: option.default for option in self.options.values()
        }

    def spread_by(self, spreader: Spreader) -> "Builtin":
        spread = copy.copy(self)
        spread._spreader = spreader
        return spread

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        return self._spreader(self._computed, columns, rows) if self._spreader else self._computed(columns, rows)

    def _computed(self, columns: Columns, rows: int) -> Evaluation:
        numbers: Columns = {}
        for item in self.numbers:
            if item.name in columns:
                numbers[item.name] = columns[item.name]
                if not (item.of_room or (allowed := item.allows(numbers[item.name])).all()):
                    refuse(~allowed, f"{self.name}: {item.name} must be {item.limits}", columns)
            elif item.default is not None:
                numbers[item.name] = np.full(rows, float(item.default))
        whole = Evaluation({name: np.empty(rows) for name in self.output_meanings})
        for options, selection in self._groups(columns, rows):
            is_all = len(selection) == rows
            chosen = {name: np.array(values) if is_all else values[selection] for name, values in numbers.items()}
            flags = self._idle_flags(chosen | options)
            for item in self.numbers:
                if item.default_for and item.name not in chosen and (default := item.default_for(options)) is not None:
                    chosen[item.name] = np.full(len(selection), default, float)
            try:
                part = self.function(chosen, **options)
            except ModelError as error:
                row = None if error.row is None else int(selection[error.row])
                # A refusal shows its row's values already; a solver's own kind of error does not.
                at = ""
                if row is not None and type(error) is not ModelError:
                    at = f" The row: {describe_row(columns, row)}."
                raise type(error)(f"{self.name}: {error}{at}", row) from None
            if is_all:
                outputs = {name: np.array(np.broadcast_to(part.outputs[name], rows), float) for name in whole.outputs}
                return Evaluation(
                    outputs, {flag: np.asarray(mask, bool) for flag, mask in (flags | part.flags).items()}
                )
            for name, values in whole.outputs.items():
                values[selection] = part.outputs[name]
            for flag, mask in (flags | part.flags).items():
                whole.flags.setdefault(flag, np.zeros(rows, dtype=bool))[selection] = mask
        return whole

    def _idle_flags(self, given: Given) -> dict[Flag, np.ndarray]:
        """For each input that differs from its default, by the first of its rules that holds."""
        flags = {}
        items: list[Input | Option] = [*self.numbers, *self.options.values()]
        for item in items:
            for rule in item.idle if item.name in given else ():
                reason, is_idle = rule(given)
                if np.any(is_idle):
                    is_set = True if item.default is None else given[item.name] != item.default
                    flags[Flag(f"{item.name} had no effect, as {reason}")] = np.asarray(is_idle & is_set)
                    break
        return flags

    def _groups(self, columns: Columns, rows: int) -> list[tuple[dict[str, Any], np.ndarray]]:
        groups: list[tuple[dict[str, Any], np.ndarray]] = [({}, np.arange(rows))] if rows else []
        for name, option in self.options.items():
            column = columns.get(name, np.full(rows, option.choices[0], dtype=object))
            codes, values = pd.factorize(column, use_na_sentinel=False)
            for code, value in enumerate(values):
                if value not in option.choices and not (option.read and hasattr(value, "describe")):
                    message = f"{self.name}: {unknown(name, value, option.choices)}"
                    raise ModelError(message, int(np.argmax(codes == code)))
            groups = [
                ({**options, name: option.synonyms.get(value, value)}, chosen)
                for options, selection in groups
                for code, value in enumerate(values)
                if len(chosen := selection[codes[selection] == code])
            ]
        return groups

    def describe(self) -> Any:
        return {"builtin": self.name, "code": BUILTIN_CODE} | revision_entry(self.revision)


def refuse(bad: np.ndarray, rule: str, columns: Columns) -> None:
    """Raise for the first row in `bad`, with the rule that it breaks and its values."""
    if bad.any():
        row = int(np.argmax(bad))
        raise ModelError(
            f"{rule}, but it was given {describe_row(columns, row)}. "
            "Correct the value, or bound a random variable with low and high.",
            row,
        )
