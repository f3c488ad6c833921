"""A study's steps, run on a design, as what a surrogate learns from."""

import copy
import itertools
import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from datagen.doubts.record import Doubt
from datagen.errors import InputError, unknown, within
from datagen.models.chain import Chain
from datagen.models.protocol import Attempt, Columns, Evaluation, Model, ModelWarning
from datagen.models.python_function import NOT_REUSED
from datagen.releases import with_needed_revisions
from datagen.runs.box import Box
from datagen.runs.datasets import Dataset, dataset_path, root_of, simulate_dataset, store_dataset, stored_dataset
from datagen.runs.failed_rows import failure_words
from datagen.runs.forecast import forecasting
from datagen.runs.simulation import stored_runs
from datagen.variables.designs import DesignKind
from datagen.variables.joint import Variables
from datagen.wiring.slips import slips_within
from datagen.wiring.trace import trace
from datagen.wiring.traced import Column
from datagen.wording import listing
from surrogates.collapse import COLLAPSE, NO_RESULT

from ..study.surrogate_keys import SurrogateSpec
from .by_hand import answered, filled_share
from .training_box import domain_of, training_box
from .training_data import Beyond, Generation, TrainingData

Part = tuple[Box, int, DesignKind, list[int]]  # where the rows of one role lie, their number, kind and seed


def inner_records(chain: Model) -> list[dict[str, Any]]:
    """Each step's own, without its `with` and `as`."""
    return [step.get("step", step) for step in chain.describe()]


class SimulatedSource(Model):
    """The steps under `of`, seen as the surrogate will be: with its inputs, and its outputs alone."""

    def __init__(self, name: str, spec: SurrogateSpec, chain: Chain, variables: Variables) -> None:
        self.name, self.label, self.spec, self.chain = f"the surrogate {name}", name, spec, chain
        self.box, self.doubts = training_box(spec, chain, variables), list[Doubt]()
        self.inputs = tuple(self.box.ranges)
        others = [name for name in chain.reads if name not in self.inputs]
        self.constants = {name: variables.constants[name] for name in others if name in variables.constants}
        defaults = chain.defaults_with(self.constants)
        self.defaults = {name: self.constants.get(name, defaults.get(name)) for name in others}
        self.pinned = tuple(pair for pair in chain.pinned if pair[0] not in variables.names)
        self.text_inputs = chain.text_inputs
        self.submodels, self.inner_constants = (chain,), self.constants
        self.take_traits([chain])
        self.along = self.box.along
        self._listed = [*spec.outputs, spec.censored] if spec.outputs and spec.censored else spec.outputs
        last = chain.steps[-1].outputs
        self.outputs = tuple(self._listed) or (last and self._to_learn(last))
        if self.can_collapse and (spec.along or spec.swap):
            raise InputError(
                "a surrogate of steps that can collapse takes neither `along` nor `swap`. Make the time an input with "
                "a range, or have the solver return a margin, such as the time or the load at failure.",
                ("along" if spec.along else "swap",),
            )
        if self.can_collapse:
            self._refuse_outputs_before_a_collapse()
        try:
            with within("of"):
                chain.require([*self.inputs, *self.constants])
        except InputError as error:
            error.args = (f"{error} Make it a variable, give it a range under `inputs`, or set it under `with`.",)
            raise
        if chain.outputs is not None:
            self._check_outputs(chain.outputs)
        if not self.box.ranges.keys() - self.along.keys():
            raise InputError("the surrogate has no inputs. Give ranges under `inputs`, or random variables.")

    def _to_learn(self, names: tuple[str, ...]) -> tuple[str, ...]:
        """A column that marks collapses is 0 in all rows that stood. The boundary takes its place."""
        return tuple(name for name in names if name not in self.chain.collapse_columns) or names

    def _refuse_outputs_before_a_collapse(self) -> None:
        """A surrogate has no outputs where it collapses, though the steps before a collapse have theirs."""
        traced = trace(self.chain, {name: Column(name, "variable") for name in self.chain.inputs})
        last = max(step.number for step in traced.steps if step.model.can_collapse)
        for name in self.outputs or ():
            if (column := traced.columns.get(name)) and 0 < column.step < last:
                raise InputError(
                    f"{name} has a value even where step {last} collapses, which a surrogate of both would lose. "
                    "Give the earlier steps a surrogate of their own.",
                    ("outputs",),
                )

    def _check_outputs(self, available: tuple[str, ...]) -> None:
        for name in self.spec.outputs:
            if name not in available:
                raise InputError(unknown("output", name, available), ("outputs",))
        if self.spec.censored not in (None, *available):
            raise InputError(unknown("output", self.spec.censored, available), ("censored",))

    def with_leaves(self, change: Callable[[Model], Model]) -> Self:
        other = copy.copy(self)
        other.chain = self.chain.with_leaves(change)
        other.submodels = (other.chain,)
        return other

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        return self._listed_outputs(*self.chain.compute_with_last(self._with_constants(columns, rows), rows))

    def attempt(self, columns: Columns, rows: int) -> Attempt:
        self.require(columns)
        read = {name: self._column(name, columns[name], rows) for name in self.reads if name in columns}
        found, last_outputs = self.chain.attempt_with_last(self._with_constants(read, rows), rows)
        return found._replace(evaluation=found.evaluation and self._listed_outputs(found.evaluation, last_outputs))

    def _with_constants(self, columns: Columns, rows: int) -> Columns:
        return {name: np.full(rows, value) for name, value in self.constants.items()} | columns

    def _listed_outputs(self, evaluation: Evaluation, last_outputs: tuple[str, ...]) -> Evaluation:
        names, given = self.outputs or self._to_learn(last_outputs), evaluation.outputs
        if evaluation.collapsed is not None and evaluation.collapsed.all():  # no later step has told its outputs
            given = dict.fromkeys(names, np.full(len(evaluation.collapsed), np.nan)) | given
        self._check_outputs(tuple(given))
        return replace(evaluation, outputs={name: given[name] for name in names})

    def describe(self) -> Any:
        record = {"steps": self.chain.describe(), "constants": self.constants, "outputs": self._listed}
        return with_needed_revisions(record, self.inputs)

    def parts(self, seed: int, doublings: int = 0) -> dict[str, Part]:
        between, sizes = replace(self.box, shifts_along=True), self.spec.design.parts(seed, doublings)
        return {role: (self.box if role.startswith("training") else between, *part) for role, part in sizes.items()}

    def has_runs(self, seed: int, folder: Path) -> bool:
        """Whether its training rows are stored."""
        return stored_dataset(self, dataset_path(self, *self.parts(seed)["training"], folder)) is not None

    def has_all_runs(self, seed: int, folder: Path) -> bool:
        return all(stored_dataset(self, dataset_path(self, *part, folder)) for part in self.parts(seed).values())

    def count_runs(self, seed: int, folder: Path, doublings: int = 0) -> tuple[int, int]:
        """Those of its design, and how many of them are stored. Only quick steps are run to tell."""
        if self.needs_batches:
            runs = sum(part[1] for part in self.parts(seed, doublings).values())
            return runs, round(runs * filled_share(self, self._designs(seed, doublings)))
        is_direct = not any(
            step.is_slow for step in itertools.takewhile(lambda each: not each.is_solver, self.chain.steps)
        )
        stored = 0
        for box, runs, kind, own_seed in (parts := self.parts(seed, doublings).values()):
            path = dataset_path(self, box, runs, kind, own_seed, folder)
            if stored_dataset(self, path):
                stored += runs
            elif folder.parent.exists():
                columns = box.sample(runs, kind, own_seed)
                stored += stored_runs(self, columns, path.with_suffix(".parts"), box.rows_a_run, is_direct)
        return sum(part[1] for part in parts), stored

    def _designs(self, seed: int, doublings: int) -> dict[str, Columns]:
        return {role: part[0].sample(*part[1:]) for role, part in self.parts(seed, doublings).items()}

    def generate(self, how: Generation) -> TrainingData:
        for record in inner_records(self.chain):
            if reason := record.get(NOT_REUSED):
                warnings.warn(
                    f"The runs of {record['python']} will not serve a later study, as {reason}. To have them reused, "
                    "put the function in a file and write `python: file.py:function`.",
                    ModelWarning,
                    stacklevel=2,
                )
        models, odd = answered(self, self._designs(how.seed, how.doublings)) if self.needs_batches else ({}, [])
        is_users = (self.runs_python or self.runs_rows_itself) and not models
        runs, stored = self.count_runs(how.seed, how.folder, how.doublings) if is_users else (0, 0)
        with forecasting(self.label, runs - stored):
            parts = {
                role: simulate_dataset(models.get(role, self), *part, how.folder, how.progress(role), how.workers)
                for role, part in self.parts(how.seed, how.doublings).items()
            }
        datasets = {role: dataset for role, dataset in parts.items() if " " not in role}
        if how.doublings:
            grown = [dataset for role, dataset in parts.items() if role.startswith("training")]
            joined = store_dataset(pd.concat([each.frame for each in grown]), grown[0].outputs, how.folder)
            datasets["training"] = replace(joined, warnings=grown[-1].warnings)
        failed = pd.DataFrame([row for dataset in parts.values() for row in dataset.failed])
        total = len(failed) + sum(len(dataset.frame) for dataset in parts.values())
        fixed: dict[str, list[float | str]] = {}
        for name, value in (*self.pinned, *self.defaults.items()):
            held = value if isinstance(value, int | float) else str(value)
            if value is not None and name not in self.inputs and held not in fixed.get(name, ()):
                fixed.setdefault(name, []).append(held)
        origin = {"model": self.describe(), "design": self.spec.design.kind}
        origin |= {"spread": "variables"} if self.box.widened else {}
        doubts = [*self.doubts, *odd]
        if changed := sorted(
            {file.name for dataset in parts.values() for file in dataset.changed_files(root_of(self))}
        ):
            doubts.append(
                Doubt(
                    "changed_files",
                    f"Its runs may be out of date: they were made before {listing(changed)} changed, which a step may "
                    "have read. List what it reads under `depends`, and they are made anew.",
                )
            )
        (traced,) = trace(self, {name: Column(name, "variable") for name in self.inputs}).steps
        sides = {"inputs": traced.declaration.inputs, "outputs": traced.declaration.outputs}
        data = TrainingData(
            datasets,
            domain_of(self.box, datasets["training"].frame, fixed),
            origin,
            [*(each for each in slips_within(traced) if each.weight.level == "serious"), *doubts],
            is_doubted=bool(doubts),
            censored=self.spec.censored,
            bounds=self.spec.bounds,
            meanings={side: {name: asdict(each) for name, each in own.items()} for side, own in sides.items()},
            beyond=self._beyond(parts),
        )
        if failed.empty:
            return data
        lost = failure_words(failed, total, self.box.ranges)
        return replace(data, warnings=[*data.warnings, lost], failed=failed).with_support()

    def _beyond(self, parts: dict[str, Dataset]) -> dict[str, Beyond]:
        """Where a program crashed says nothing of the structure, so only a function's failed rows have a boundary."""
        found = {}
        if self.can_collapse or any(each.collapsed for each in parts.values()):
            found[COLLAPSE] = Beyond.of({role: each.collapsed for role, each in parts.items()})
        if any(each.failed for each in parts.values()) and not (
            found or self.runs_rows_itself or self.along or self.spec.swap
        ):
            found[NO_RESULT] = Beyond.of({role: each.failed for role, each in parts.items()})
        return found
