"""A physics function with named, bounded inputs, as a model."""

import copy
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..drawings import Drawing
from ..errors import InputError, ModelError, unknown
from ..models.declaration import Declaration, Meaning, Method, Settings, State
from ..models.protocol import Columns, Evaluation, Flag, Model, describe_row
from ..models.true_runs import true_runs
from ..releases import BUILTIN_CODE, revision_entry, revision_of
from .idle import Given, Rule
from .meanings import completed


@dataclass(frozen=True)
class Input:
    """A number that a `Builtin` reads.

    Attributes
    ----------
    name, meaning
        The column's name, and a few words for the reader.
    default
        Without one the input is required, unless it has `only_for` or `otherwise`.
    low, high, exclusive
        A row outside these limits is refused, and with `exclusive` so is one at `low`.
    only_for, otherwise
        In words: the one case that needs the input, or what the function takes in its place.
    default_for
        Gives the default for the chosen options.
    idle, unread
        Rules for when it has no effect. A row that sets it all the same is flagged for `idle`, and not for `unread`.
    of_room
        Other models may use its name too, so its limits are checked only by a fire that reads it.
    unit, quantity, state, member
        As in a `Meaning`. The unit is by default the one in the name, and the quantity the one that this measures.
        Write "-" for a pure number.

    Examples
    --------
    >>> Input("fm_mpa", "bending strength at 20 °C", low=0, quantity="strength", state="cold").declared.unit
    'MPa'
    >>> Input("k_fi", "raises a 5 % to a 20 % quantile", default=1.15, low=1, high=1.5, unit="-").limits
    '1 to 1.5'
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
    _: KW_ONLY
    unread: tuple[Rule, ...] = ()
    unit: str = ""
    quantity: str = ""
    state: State = ""
    member: str = ""

    @property
    def declared(self) -> Meaning:
        return completed(self.name, Meaning(self.quantity, self.unit, self.meaning, self.state, member=self.member))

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


def of_member(member: str, inputs: Iterable[Input]) -> tuple[Input, ...]:
    """With those that are optional marked as this member's, so that they are not taken from another's step unseen."""
    return tuple(item if item.required else replace(item, member=member) for item in inputs)


def given(inputs: Sequence[Input], columns: Mapping[str, Any]) -> dict[str, Any]:
    """The columns of those inputs that have one."""
    return {item.name: columns[item.name] for item in inputs if item.name in columns}


@dataclass(frozen=True)
class Option:
    """A choice among names that a `Builtin` reads, of which the first is the default.

    Attributes
    ----------
    read
        Turns any other setting, with the study's folder, into a value that has a `describe` method.
    idle, unread
        As for an `Input`.
    synonyms
        Choices that stand for another.
    may_cool
        For a choice of fire: whether the gas of a value may cool again.

    Examples
    --------
    >>> Option("timber", "the kind of product", ("glulam", "solid")).default
    'glulam'
    """

    name: str
    meaning: str
    choices: tuple[str, ...]
    read: Callable[[Any, Path], Any] | None = None
    idle: tuple[Rule, ...] = ()
    synonyms: Mapping[str, str] = field(default_factory=dict)
    _: KW_ONLY
    unread: tuple[Rule, ...] = ()
    may_cool: Callable[[Any], bool] | None = None

    @property
    def declared(self) -> Meaning:
        return Meaning("choice", "-", self.meaning)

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

    def accepts(self, value: Any) -> bool:
        """Whether it is one of the choices, or what `read` has given."""
        return value in self.choices if isinstance(value, str) else bool(self.read and hasattr(value, "describe"))


class Builtin(Model):
    """A function as a model that checks its inputs' limits, fills in their defaults, and declares itself.

    Parameters
    ----------
    name, summary
        What a study calls it, and what it computes in a line.
    function
        Takes a dict of the number columns, and each option as a keyword, and returns an `Evaluation`. It is called
        once for each combination of options in the rows.
    numbers, options
        Its inputs.
    outputs
        For each name, a few words or a `Meaning`. A unit is by default the one in the name. A temperature that is "at
        a time" is declared as "may be cooling" or "after the fire" where the chosen fire makes it so.
    methods
        What a report prints of the calculation. A function may choose them: it gets each input that is given or has
        a default, with None for one that varies.
    drawings
        Gives the model's pictures for some rows, with the defaults filled in. See `Model.drawings`.
    member
        The kind of member that its outputs belong to, if any.
    revision
        Raise it whenever the same inputs come to give other results, so that stored runs are not taken for new ones.
    is_slow
        Whether rows are worth sending to workers; by default, if it `heats`.

    Examples
    --------
    >>> def char_depth(columns, timber):
    ...     rate_mm_min = {"glulam": 0.7, "solid": 0.8}[timber]
    ...     return Evaluation({"char_depth_mm": rate_mm_min * columns["time_min"]})
    >>> charring = Builtin(
    ...     "charring",
    ...     "Notional char depth of softwood in the standard fire",
    ...     char_depth,
    ...     [Input("time_min", "time since ignition", low=0)],
    ...     {"char_depth_mm": "from each exposed face"},
    ...     [Option("timber", "the kind of product", ("glulam", "solid"))],
    ...     methods=[Method("Charring", "EN 1995-1-2, 3.4.2", ("d = βn t",), "βn is 0.7 mm/min, or 0.8 if solid.")],
    ...     revision=1,
    ... )
    >>> charring(time_min=60, timber="solid")["char_depth_mm"].tolist()
    [48.0]
    >>> charring.declared({"time_min": 60}).outputs["char_depth_mm"].unit
    'mm'
    """

    def __init__(
        self,
        name: str,
        summary: str,
        function: Callable[..., Evaluation],
        numbers: Sequence[Input],
        outputs: Mapping[str, str | Meaning],
        options: Sequence[Option] = (),
        *,
        methods: Sequence[Method] | Callable[[Settings], Iterable[Method]] = (),
        drawings: Callable[[Columns], list[Drawing]] | None = None,
        member: str = "",
        revision: int | None = None,
        is_slow: bool | None = None,
    ) -> None:
        self.name, self.summary, self.function = name, summary, function
        meanings = {key: Meaning(text=each) if isinstance(each, str) else each for key, each in outputs.items()}
        self._meanings = {
            key: completed(key, replace(each, member=each.member or member)) for key, each in meanings.items()
        }
        self.output_meanings, self.outputs = {key: each.text for key, each in meanings.items()}, tuple(outputs)
        self.options = {option.name: option for option in options}
        self._take_numbers(numbers)
        self.text_inputs = frozenset(self.options)
        self.revision = revision_of(name) if revision is None else revision
        self.is_slow = self.heats if is_slow is None else is_slow
        self._methods, self._drawings = methods, drawings

    @property
    def heats(self) -> bool:
        """Whether it follows something through a fire, which is what takes time."""
        return bool({"fire", "rating_fire"} & self.options.keys())

    def defaults_with(self, choices: Mapping[str, Any]) -> Mapping[str, Any]:
        options = {name: choices.get(name, option.default) for name, option in self.options.items()}
        return {**self.defaults} | {item.name: item.default_for(options) for item in self.numbers if item.default_for}

    def declared(self, settings: Settings) -> Declaration:
        known = self._known(settings)
        items: list[Input | Option] = [*self.numbers, *self.options.values()]
        state = self._state_at_a_time(known)
        return Declaration(
            self.summary,
            inputs={item.name: item.declared for item in items},
            outputs={
                name: replace(each, state=state) if each.state == "at a time" else each
                for name, each in self._meanings.items()
            },
            methods=tuple(dict.fromkeys(self._methods(known) if callable(self._methods) else self._methods)),
            idle=frozenset(item.name for item in items if item.name in self.defaults and _is_idle(item, known)),
            fallbacks={item.name: item.otherwise for item in self.numbers if item.default is None and item.otherwise},
        )

    def _known(self, settings: Settings) -> dict[str, Any]:
        """Each input that is required, given or has a default. It is None if it varies, or is not known yet."""
        known: dict[str, Any] = dict.fromkeys(self.inputs)
        known |= {name: each for name, each in self.defaults.items() if each is not None}
        known |= {name: settings[name] for name in self.reads if name in settings}
        for name, option in self.options.items():
            known[name] = option.synonyms.get(known[name], known[name]) if option.accepts(known[name]) else None
        return known

    def _state_at_a_time(self, known: Settings) -> State:
        fires = [(known[name], option.may_cool) for name, option in self.options.items() if option.may_cool]
        if not any(fire is None or may_cool(fire) for fire, may_cool in fires):
            return "at a time"
        return "may be cooling" if "time_min" in known else "after the fire"

    def drawings(self, columns: Columns) -> list[Drawing]:
        if self._drawings is None:
            return []
        rows = max(map(np.size, columns.values()), default=1)
        given = {name: each for name, each in self.defaults.items() if each is not None} | columns
        return self._drawings({name: self._column(name, given[name], rows) for name in self.reads if name in given})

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

    def spread_by(self, spreader: object) -> "Builtin":
        """A released name that changes nothing, as a study's evaluator spreads the rows."""
        return self

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        return true_runs(self, self._computed, columns, rows) if self.is_slow else self._computed(columns, rows)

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
                    flags[Flag(f"{item.name} had no effect, as {reason}", kind="idle_input", subject=item.name)] = (
                        np.asarray(is_idle & is_set)
                    )
                    break
        return flags

    def _groups(self, columns: Columns, rows: int) -> list[tuple[dict[str, Any], np.ndarray]]:
        groups: list[tuple[dict[str, Any], np.ndarray]] = [({}, np.arange(rows))] if rows else []
        for name, option in self.options.items():
            column = columns.get(name, np.full(rows, option.choices[0], dtype=object))
            codes, values = pd.factorize(column, use_na_sentinel=False)
            for code, value in enumerate(values):
                if not option.accepts(value):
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


def _is_idle(item: Input | Option, known: Settings) -> bool:
    """Whether it has no effect, whatever value it is given."""
    return any(rule({**known, item.name: None})[1] for rule in (*item.idle, *item.unread))


def refuse(bad: np.ndarray, rule: str, columns: Columns) -> None:
    """Raise for the first row in `bad`, with the rule that it breaks and its values."""
    if bad.any():
        row = int(np.argmax(bad))
        raise ModelError(
            f"{rule}, but it was given {describe_row(columns, row)}. "
            "Correct the value, or bound a random variable with low and high.",
            row,
        )
