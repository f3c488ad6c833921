"""Data sets from steps that are run by hand. The user's table can change, so they are read from it on every run."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from datagen.by_hand.batches import RunsNeeded
from datagen.by_hand.rows import row_ids
from datagen.by_hand.step import ByHandModel
from datagen.doubts.record import Doubt
from datagen.errors import InputError, RowsFailed
from datagen.models.protocol import Attempt, Columns, Evaluation, Model

from .odd_values import odd_values


def by_hand_steps(*models: Model | None) -> list[ByHandModel]:
    leaves = (leaf for model in models if model is not None for leaf in model.leaves())
    return list({leaf.path: leaf for leaf in leaves if isinstance(leaf, ByHandModel)}.values())


@contextmanager
def judging(steps: list[ByHandModel]) -> Iterator[list[Doubt]]:
    """Gives a list that, after the block, has warnings of the results that it used and that look like none."""
    doubts, earlier = list[Doubt](), [step.used for step in steps]
    for step in steps:
        step.used = set()
    try:
        yield doubts
        doubts += [doubt for step in steps for doubt in odd_results(step)]
    finally:
        for step, used in zip(steps, earlier, strict=True):
            step.used |= used


def odd_results(step: ByHandModel) -> list[Doubt]:
    results = step.read()[1]
    rows = np.flatnonzero(results.ids.isin(step.used) & ~results.collapsed)
    rows = rows[np.argsort(results.ids[rows])]  # as the user may sort the table
    names = [name for name in step.outputs if name != step.collapsed]
    columns = (pd.DataFrame({name: results.values[name][rows]}, rows).dropna() for name in names)
    return [
        doubt
        for each in columns
        if len(each)
        for doubt in odd_values(each, lambda row: f"{results.ids[row]} of {step.path.name}", "write `failed` there")
    ]


class Answered(Model):
    """What `source` gave for one design. Its record holds those results, so other results make another data set."""

    runs_rows_itself = stays_in_process = True

    def __init__(self, source: Model, design: Columns, found: Attempt) -> None:
        self.name, self.inputs, self.outputs = source.name, tuple(design), source.outputs
        self.text_inputs, self.can_collapse = source.text_inputs, source.can_collapse
        self._source, self._found = source, found
        self._places = {row_id: place for place, row_id in enumerate(row_ids(design))}

    def attempt(self, columns: Columns, rows: int) -> Attempt:
        places = np.array([self._places[each] for each in row_ids({name: columns[name] for name in self.inputs})])
        return _part(self._found, places)

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        evaluation, _, reasons = self.attempt(columns, rows)
        if reasons or evaluation is None:
            raise RowsFailed(reasons[min(reasons)], min(reasons), reasons)
        return evaluation

    def describe(self) -> Any:
        evaluation, kept, reasons = self._found
        outputs, flags = (evaluation.outputs, evaluation.flags) if evaluation else ({}, {})
        fallen = [] if evaluation is None or evaluation.collapsed is None else [evaluation.collapsed]
        arrays = [kept, *fallen, *outputs.values(), *flags.values()]
        digest = hashlib.sha256(b"".join(np.nan_to_num(np.asarray(each, "<f8")).tobytes() for each in arrays))
        digest.update(repr([sorted(reasons.items()), list(outputs), list(flags)]).encode())
        return {**self._source.describe(), "results": digest.hexdigest()}


def _part(whole: Attempt, places: np.ndarray) -> Attempt:
    kept = np.flatnonzero(np.isin(places, whole.kept))
    reasons = {row: whole.reasons[place] for row, place in enumerate(places.tolist()) if place in whole.reasons}
    found = whole.evaluation.at(np.searchsorted(whole.kept, places[kept])) if whole.evaluation and len(kept) else None
    return Attempt(found, kept, reasons)


def _joined(designs: Mapping[str, Columns]) -> tuple[Columns, np.ndarray]:
    """All rows, and where each design's end."""
    first = next(iter(designs.values()))
    ends = np.cumsum([len(next(iter(each.values()))) for each in designs.values()])
    return {name: np.concatenate([each[name] for each in designs.values()]) for name in first}, ends


def answered(source: Model, designs: Mapping[str, Columns]) -> tuple[dict[str, Model], list[Doubt]]:
    """A model for the design of each role, and warnings. All their rows are asked for in one call."""
    (columns, ends), steps = _joined(designs), by_hand_steps(source)
    with judging(steps) as doubts:
        whole = source.attempt(columns, int(ends[-1]))
    if whole.evaluation is None:
        raise InputError(
            f"all {ends[-1]:,} runs failed. The first: {whole.reasons[0]}. Empty their cells to try again."
        )
    places = np.split(np.arange(ends[-1]), ends[:-1])
    return {
        role: Answered(source, design, _part(whole, own))
        for (role, design), own in zip(designs.items(), places, strict=True)
    }, doubts


def filled_share(source: Model, designs: Mapping[str, Columns]) -> float:
    """Of the rows, in the first table. It is 0 if telling would take more than formulas and built-in models."""
    leaves = list(source.leaves())
    first = next(at for at, leaf in enumerate(leaves) if leaf.needs_batches)
    if any(leaf.is_solver or leaf.is_slow or leaf.runs_python for leaf in leaves[:first]):
        return 0
    later = {id(leaf) for leaf in leaves[first + 1 :]}
    columns, ends = _joined(designs)
    try:
        source.with_leaves(lambda leaf: _Stop(leaf) if id(leaf) in later else leaf).attempt(columns, int(ends[-1]))
    except RunsNeeded as needed:
        return 1 - needed.rows / ends[-1]
    except _Reached:
        pass
    return 1


class _Reached(Exception):
    """The table has been read, and the steps after it are not to run."""


class _Stop(Model):
    def __init__(self, model: Model) -> None:
        self.name, self.inputs, self.defaults, self.outputs = model.name, model.inputs, model.defaults, model.outputs
        self.text_inputs = model.text_inputs

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        raise _Reached

    def describe(self) -> Any:
        return self.name
