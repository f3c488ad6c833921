"""Each distinct chain of steps, with its inputs, its outputs and its methods, each set out once."""

from dataclasses import dataclass, field
from typing import NamedTuple

from datagen.models.declaration import Meaning, Method
from datagen.wiring.traced import Joint, Trace, TracedStep

from ...stages.findings import Outcome
from .. import wording
from ..tables import Table

_INPUT_HEADINGS = ("Input", "Value", "Unit", "Source", "Meaning")
_OUTPUT_HEADINGS = ("Output", "Unit", "Meaning")
_STATES = {"may be cooling": "it may be cooling by then", "after the fire": "after the fire"}
Row = tuple[str, ...]


class Step(NamedTuple):
    """`record` has its formulas as written, or what a model without a summary records of itself.

    `methods` are places in `Chains.methods`, from 1, and `inner` is the number of the chain within it, or 0.
    """

    title: str
    summary: str
    record: tuple[str, ...]
    inputs: tuple[Row, ...]
    outputs: tuple[Row, ...]
    methods: tuple[int, ...]
    inner: int


class Shown(NamedTuple):
    """A step as it is printed. If it is `like` an earlier one (chain, step), it has only what differs."""

    step: Step
    like: tuple[int, int] | None
    methods: tuple[int, ...]
    inputs: Table
    outputs: Table


@dataclass
class Chain:
    """`analyses` run it, and it lies behind the surrogates or steps in `behind`."""

    number: int
    steps: list[Step]
    analyses: list[str] = field(default_factory=list)
    behind: list[str] = field(default_factory=list)


class Chains:
    """Those of the analyses and those behind the study's surrogates, numbered from 1."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self.all: list[Chain] = []
        self._of_trace: dict[int, Chain] = {}
        self.methods: list[Method] = []
        self.of_analysis: dict[str, int] = {}
        self.of_surrogate: dict[str, int] = {}
        for name, item in outcome.analysed.items():
            if item.trace.steps:
                (chain := self._added(item.trace)).analyses.append(name)
                self.of_analysis[name] = chain.number
        for name, trace in outcome.traces.items():
            self.of_surrogate[name] = self._within(trace.steps[0])
        self.methods_of_steps = len(self.methods)

    def inner_of(self, step: TracedStep) -> Trace | None:
        """For a surrogate, its steps as they were run for training, whatever it is given now."""
        own = self._outcome.traces.get(step.model.name) if step.model.surrogates else None
        return own.steps[0].inner if own else step.inner

    def number_of(self, trace: Trace) -> int:
        return self._of_trace[id(trace)].number

    def cite(self, method: Method) -> int:
        """Its number. One that is cited for the first time is added to `methods`."""
        if method not in self.methods:
            self.methods.append(method)
        return self.methods.index(method) + 1

    def shown(self, chain: Chain) -> list[Shown]:
        earlier = [((each.number, at), step) for each in self.all for at, step in enumerate(each.steps, 1)]
        return [
            _beside(step, [pair for pair in earlier if pair[0] < (chain.number, at)])
            for at, step in enumerate(chain.steps, 1)
        ]

    def _added(self, trace: Trace) -> Chain:
        """A chain within another is added first, so that it is printed before the step that refers to it."""
        if id(trace) in self._of_trace:
            return self._of_trace[id(trace)]
        steps = [self._step(step) for step in trace.steps]
        if not (chain := next((each for each in self.all if each.steps == steps), None)):
            self.all.append(chain := Chain(len(self.all) + 1, steps))
        self._of_trace[id(trace)] = chain
        return chain

    def _within(self, step: TracedStep) -> int:
        if (inner := self.inner_of(step)) is None:
            return 0
        chain = self._added(inner)
        chain.behind = list(dict.fromkeys([*chain.behind, step.model.name]))
        return chain.number

    def _step(self, step: TracedStep) -> Step:
        model, summary, inner = step.model, step.declaration.summary, self._within(step)
        outputs = tuple(
            (
                column.name if column.name == own else f"{column.name} (its {own})",
                self._unit(column.name, column.meaning),
                _meaning(column.meaning),
            )
            for own, column in step.outputs.items()
        )
        is_surrogate = model.name in self._outcome.models
        return Step(
            model.name,
            summary,
            () if inner or is_surrogate else tuple(wording.steps(model.describe())),
            tuple(map(self._input, step.used_joints)),
            outputs,
            tuple(map(self.cite, step.declaration.methods)),
            inner,
        )

    def _input(self, joint: Joint) -> Row:
        value = joint.fallback if joint.value is None else wording.setting(joint.value)
        source = {"default": "default", "with": "set by the step"}.get(joint.how, "")
        if joint.sources or joint.formula:
            source = joint.sources[0].words if joint.how == "name" else joint.words
        source += ", without effect" * joint.is_idle
        return joint.name, value or "varies", self._unit(joint.name, joint.meaning), source, joint.meaning.text

    def _unit(self, name: str, meaning: Meaning) -> str:
        return unit_words(meaning.unit or self._outcome.unit(name))


def unit_words(unit: str) -> str:
    return "–" if unit == "-" else unit


def _meaning(meaning: Meaning) -> str:
    return "; ".join(filter(None, [meaning.text, _STATES.get(meaning.state)]))


def _beside(step: Step, earlier: list[tuple[tuple[int, int], Step]]) -> Shown:
    """Against the most similar step before it that has the same model and inputs, if that saves half of the rows."""

    def differing(other: Step) -> list[Row]:
        return [row for row in step.inputs if row not in other.inputs]

    alike = [
        (place, other)
        for place, other in earlier
        if (other.title, other.record, other.inner) == (step.title, step.record, step.inner)
        and {row[0] for row in other.inputs} <= {row[0] for row in step.inputs}
        and (step.methods or not other.methods)
        and 2 * len(differing(other)) <= len(step.inputs)
    ]
    if not alike:
        return Shown(
            step, None, step.methods, Table(_INPUT_HEADINGS, step.inputs), Table(_OUTPUT_HEADINGS, step.outputs)
        )
    place, other = min(alike, key=lambda pair: len(differing(pair[1])))
    outputs = () if step.outputs == other.outputs else step.outputs
    methods = () if step.methods == other.methods else step.methods
    return Shown(step, place, methods, Table(_INPUT_HEADINGS, differing(other)), Table(_OUTPUT_HEADINGS, outputs))
