"""A row at the variables' medians, followed through each step, for a checker to compare with."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from analyses.risk.fire_rates import compartments_of, setting_in
from datagen.models.formula import Formula
from datagen.models.protocol import Columns
from datagen.variables.building import Building
from datagen.variables.joint import Variables
from datagen.variables.marginals import Discrete
from datagen.wiring.traced import Column, Joint, Trace, TracedStep

from ...stages.findings import Analysed, Outcome
from .. import wording
from ..tables import Table
from .chains import Chains, unit_words

_MOST_COMPARTMENTS = 12
_log = logging.getLogger(__name__)


class Line(NamedTuple):
    """A column of the row. `where` is the step that gives it, or its origin."""

    where: str
    name: str
    unit: str
    is_result: bool = False


Lines = dict[Line, np.ndarray]


@dataclass
class WorkedRow:
    """One row, or one for each of `compartments`.

    `true` has the lines that the true model gives, and `predicted` those with the surrogates, if there are any.
    """

    compartments: list[str]
    left_out: int
    true: Lines
    predicted: Lines
    analyses: list[str] = field(default_factory=list)

    @property
    def bases(self) -> dict[str, Lines]:
        """Those of the two in which something was computed."""
        both = {"true model": self.true, "with surrogates": self.predicted}
        return {basis: own for basis, own in both.items() if any(line.is_result for line in own)}

    @property
    def table(self) -> Table:
        lines = _in_order(list(self.true), list(self.predicted))
        table = Table(
            ["Column", "From", "Unit"], [[line.name, line.where, unit_words(line.unit)] for line in lines], keys=3
        )
        for index, compartment in enumerate(self.compartments or [""]):
            for basis, own in self.bases.items():
                cells = (_shown(own[line][index]) if line in own else "–" for line in lines)
                table = table.with_column(
                    ", ".join(filter(None, [compartment, basis * ("with surrogates" in self.bases)])) or "Value", cells
                )
        return table


def worked_rows(outcome: Outcome, chains: Chains) -> list[WorkedRow]:
    """Analyses that give one chain the same row share it. No answer rests on it, so a failure leaves it out."""
    found: dict[Any, tuple[WorkedRow, Columns, Columns]] = {}
    follower = _Follower(outcome, chains)
    for name, item in outcome.analysed.items():
        try:
            compartments, given = _medians(item)
            read = {column: given[column] for column in _given_to(item.trace) if column in given}
            number = chains.of_analysis.get(name, 0)
            key = (number, *compartments, *_cells(read))
            if key not in found:
                left_out = len(compartments_of(item.variables)) - len(compartments) if compartments else 0
                found[key] = follower.row(item, WorkedRow(compartments, left_out, {}, {}), read)
            row, true, predicted = found[key]
            row.true |= follower.formulas(name, item, given, true)
            if item.model and item.model.surrogates:
                row.predicted |= follower.formulas(name, item, given, predicted)
            row.analyses.append(name)
        except Exception:
            _log.debug("no worked row for %s", name, exc_info=True)
    return [row for row, _, _ in found.values() if row.analyses and row.bases]


def _medians(item: Analysed) -> tuple[list[str], Columns]:
    """The compartments, if it has any, and their rows at the analysis's typical setting."""
    variables, setting = item.variables, item.analysis.typical_setting(item.result.values)
    own = compartments_of(variables)
    names = _governing(item, list(own)) if isinstance(variables, Building) else list(own)
    rows = [_median(own[name]) | setting_in(variables, own[name], setting) for name in names]
    shared = [name for name in rows[0] if all(name in row for row in rows)]
    columns = {name: _column([row[name] for row in rows]) for name in shared}
    return names if isinstance(variables, Building) else [], columns


def _governing(item: Analysed, names: list[str]) -> list[str]:
    """In a large building, those that lead the analysis's own table of compartments."""
    ranked = (table["compartment"] for table in item.result.listed.values() if "compartment" in table)
    leading = list(dict.fromkeys([*(each for each in next(ranked, ()) if each in names), *names]))[:_MOST_COMPARTMENTS]
    return [name for name in names if name in leading]


def _median(variables: Variables) -> dict[str, Any]:
    """Names have no median, so the likeliest is taken."""
    row = {name: values[0] for name, values in variables.from_normal(np.zeros((1, len(variables.random)))).items()}
    for name, variable in variables.random.items():
        if isinstance(marginal := variable.marginal, Discrete) and marginal.is_text:
            row[name] = marginal.values[np.argmax(marginal.probabilities)]
    return row


def _column(values: list[Any]) -> np.ndarray:
    return np.array(values, object if isinstance(values[0], str) else float)


def _given_to(trace: Trace) -> dict[str, Column]:
    """The columns that its steps read, and that none of them gives."""
    sources = (column for step in trace.steps for joint in step.joints for column in joint.sources)
    return {each.name: each for each in sources if not each.step}


def _cells(columns: Columns) -> list[tuple[Any, ...]]:
    return [(name, *map(str, values)) for name, values in sorted(columns.items())]


def _may_run(step: TracedStep) -> bool:
    """A model that says nothing of itself may be a solver."""
    model = step.model
    is_dear = model.runs_python or model.runs_rows_itself or model.is_solver
    return not (is_dear or model.submodels) and bool(step.formulas or step.declaration.summary)


class _Follower:
    def __init__(self, outcome: Outcome, chains: Chains) -> None:
        self._unit, self._chains = outcome.unit, chains
        self._constants = outcome.variables.constants
        self._evaluated: dict[Any, Columns] = {}

    def row(self, item: Analysed, row: WorkedRow, given: Columns) -> tuple[WorkedRow, Columns, Columns]:
        """With its lines filled in, and the columns that the true model and the surrogates end with."""
        sources = _given_to(item.trace)
        inputs = {
            Line(sources[name].words, name, sources[name].meaning.unit or self._unit(name)): values
            for name, values in given.items()
            if sources[name].value is None or sources[name].value != self._constants.get(name)
        }
        rows = len(row.compartments) or 1
        row.true, row.predicted = dict(inputs), {}
        true = self._followed(item.trace, given, rows, row.true, is_true=True)
        if item.model and item.model.surrogates:
            row.predicted = dict(inputs)
            return row, true, self._followed(item.trace, given, rows, row.predicted, is_true=False)
        return row, true, {}

    def formulas(self, name: str, item: Analysed, given: Columns, computed: Columns) -> Lines:
        """The analysis's own formulas, and what they read besides the steps' outputs."""
        lines: Lines = {}
        for text in item.analysis.formulas().values():
            formula, columns = Formula(text), dict[str, np.ndarray]()
            for read in formula.inputs:
                if (column := item.trace.column(read)) and read in (known := computed if column.step else given):
                    columns[read] = known[read]
                    if not column.step and read not in _given_to(item.trace):
                        lines[Line(f"input of {name}", read, self._unit(read))] = known[read]
            if not formula.is_a_name and formula.inputs and len(columns) == len(formula.inputs):
                with np.errstate(all="ignore"):
                    lines[Line(name, text, "", True)] = formula(columns)
        return lines

    def _followed(self, trace: Trace, given: Columns, rows: int, lines: Lines, is_true: bool) -> Columns:
        """The columns that are known after the last step. Those of a step that cannot be run are not."""
        columns = dict(given)
        for step in trace.steps:
            where = f"model {self._chains.number_of(trace)}, step {step.number}"
            inputs = dict(_inputs(step, columns, rows))
            for joint in step.joints:
                if joint.formula is not None and joint.column is None and joint.name in inputs:
                    lines[Line(f"input of {where}", joint.name, joint.meaning.unit)] = inputs[joint.name]
            is_ready = all(joint.name in inputs for joint in step.joints if joint.how != "default")
            outputs = self._outputs(step, inputs, rows, lines, is_true) if is_ready else {}
            if step.is_open:  # it may replace any column
                return {}
            for own, column in step.outputs.items():
                columns.pop(column.name, None)
                if own in outputs:
                    unit = column.meaning.unit or self._unit(column.name)
                    columns[column.name] = lines[Line(where, column.name, unit, True)] = outputs[own]
        return columns

    def _outputs(self, step: TracedStep, inputs: Columns, rows: int, lines: Lines, is_true: bool) -> Columns:
        model, inner = step.model, self._chains.inner_of(step)
        if inner is not None and (is_true or not _may_run(step)):
            # A surrogate that was solved for one of its steps' inputs is not what these steps give.
            if not all(name in inner.columns and inner.columns[name].step for name in step.outputs):
                return {}
            within: Lines = {}
            columns = self._followed(inner, inputs, rows, within, is_true)
            passed_on = [columns[name] for name in step.outputs if name in columns]
            lines |= {line: own for line, own in within.items() if not any(own is each for each in passed_on)}
            return columns
        if not _may_run(step) or (is_true and model.surrogates):
            return {}
        key = (model.name, str(model.describe()), *_cells(inputs))
        if key not in self._evaluated:
            self._evaluated[key] = model.evaluate(inputs, rows).outputs
        return self._evaluated[key]


def _inputs(step: TracedStep, columns: Columns, rows: int) -> Iterator[tuple[str, np.ndarray]]:
    for joint in (each for each in step.joints if each.how != "default"):
        if (values := _values(joint, columns)) is not None:
            yield joint.name, np.full(rows, values) if np.ndim(values) == 0 else values


def _values(joint: Joint, columns: Mapping[str, np.ndarray]) -> Any:
    if joint.value is not None:
        return np.array(joint.value, float if isinstance(joint.value, int | float) else object)
    read = {each.name: columns.get(each.name) if each.value is None else each.value for each in joint.sources}
    if any(values is None for values in read.values()):
        return None
    with np.errstate(all="ignore"):
        return joint.formula(read) if joint.formula else read[joint.name]


def _in_order(first: list[Line], second: list[Line]) -> list[Line]:
    """Each line that only `second` has comes before the next one that both have."""
    merged, place = list(first), len(first)
    for line in reversed(second):
        if line in merged:
            place = merged.index(line)
        else:
            merged.insert(place, line)
    return merged


def _shown(value: Any) -> str:
    if isinstance(value, float) and np.isnan(value):
        return "no value"  # as where a surrogate collapses
    return f"{value:.5g}" if isinstance(value, float) and abs(value) < 1e5 else wording.setting(value)
