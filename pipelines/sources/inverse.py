"""A surrogate that predicts a sampled input from a simulated output, such as a load from a failure time."""

import copy
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize.elementwise import find_root

from datagen.doubts.record import Doubt
from datagen.errors import InputError, ModelError, among, unknown, within
from datagen.models.chain import Chain
from datagen.models.formula import FormulaModel
from datagen.models.protocol import Columns, Evaluation, Model, describe_row
from datagen.runs.datasets import Dataset, store_dataset
from datagen.variables.joint import Variables

from ..study.surrogate_keys import SurrogateSpec
from .simulated import SimulatedSource
from .training_data import Generation, TrainingData

KEPT = "kept for training"
_FEWEST_KEPT = 2


class SwappedSource(Model):
    """The steps under `of`, solved for the input `sampled` at which they give the output `simulated`."""

    def __init__(self, name: str, spec: SurrogateSpec, chain: Chain, variables: Variables) -> None:
        ((self.sampled, self.simulated),) = spec.swap.items()
        self.keep = spec.keep
        with within("keep"):
            judged = Chain([*chain.steps, FormulaModel({KEPT: spec.keep or "1"})])
        if chain.outputs is not None and self.simulated not in chain.outputs:
            raise InputError(unknown("output", self.simulated, chain.outputs), ("swap", self.sampled))
        outputs = {"outputs": [self.simulated, KEPT]}
        self.forward = forward = SimulatedSource(name, spec.model_copy(update=outputs), judged, variables)
        if self.sampled in forward.box.levels:
            raise InputError(f"{self.sampled} is discrete, so it cannot be solved for.", ("swap", self.sampled))
        if self.sampled not in forward.inputs:
            raise InputError(unknown("sampled input", self.sampled, forward.inputs), ("swap", self.sampled))
        self.inputs = tuple(self.simulated if each == self.sampled else each for each in forward.inputs)
        self.name, self.outputs, self.defaults = forward.name, (self.sampled,), forward.defaults
        self.pinned, self.text_inputs = forward.pinned, forward.text_inputs
        self.submodels, self.inner_constants = (judged,), {**forward.constants, self.sampled: None}
        self.inner_reads = (self.simulated, KEPT)
        self.take_traits([forward])

    def with_leaves(self, change: Callable[[Model], Model]) -> Model:
        other = copy.copy(self)
        other.forward = self.forward.with_leaves(change)
        return other

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        def run(values: np.ndarray, chosen: np.ndarray) -> Evaluation:
            with among(chosen):
                return self.forward.evaluate(
                    {key: each[chosen] for key, each in columns.items()} | {self.sampled: values}
                )

        def excess(values: np.ndarray, index: np.ndarray) -> np.ndarray:
            chosen = index.astype(int)
            return run(values, chosen).outputs[self.simulated] - columns[self.simulated][chosen]

        low, high = self.forward.box.ranges[self.sampled]
        found = find_root(excess, (low, high), args=(np.arange(rows),), tolerances={"xatol": 1e-6 * (high - low)})
        at_root = run(np.where(found.success, found.x, low), np.arange(rows))
        if (unsolved := ~found.success | (at_root.outputs[KEPT] == 0)).any():
            row = int(np.argmax(unsolved))
            if found.success[row]:
                raise ModelError(
                    f"{self.name}: the {self.sampled} that gives {describe_row(columns, row)} does not meet `keep`: "
                    f"{self.keep}. Loosen `keep`, or analyse only values that meet it.",
                    row,
                )
            raise ModelError(
                f"{self.name}: no {self.sampled} from {low:g} to {high:g} gives {describe_row(columns, row)}. "
                "Widen its range under `inputs`.",
                row,
            )
        return Evaluation({self.sampled: found.x}, at_root.flags)

    def describe(self) -> Any:
        return {**self.forward.describe(), "swap": {self.sampled: self.simulated}}

    def has_runs(self, seed: int, folder: Path) -> bool:
        return self.forward.has_runs(seed, folder)

    def generate(self, how: Generation) -> TrainingData:
        data = self.forward.generate(how)
        datasets = {role: self._swapped(role, dataset, how.folder) for role, dataset in data.datasets.items()}
        seen = datasets["training"].frame[self.simulated]
        spans = {**data.domain.ranges, self.simulated: (float(seen.min()), float(seen.max()))}
        domain = replace(data.domain, ranges={name: spans[name] for name in self.inputs}, sphere=None)
        return replace(
            data, datasets=datasets, domain=domain, origin=data.origin | {"model": self.describe()}
        ).with_support()

    def _swapped(self, role: str, dataset: Dataset, folder: Path) -> Dataset:
        kept = dataset.frame[dataset.frame[KEPT] != 0]
        rows, values = len(dataset.frame), kept[self.simulated]
        if len(kept) < _FEWEST_KEPT:
            raise InputError(f"only {len(kept)} of the {rows:,} {role} rows meet `keep`.", ("keep",))
        if (ties := values.value_counts()).iloc[0] > max(2, 0.01 * len(kept)):
            raise InputError(
                f"{ties.iloc[0]:,} {role} rows have {self.simulated} = {ties.index[0]:g}, which therefore does not "
                f"tell their {self.sampled}. If that value is a limit and no result, leave such rows out with `keep`.",
                ("swap",),
            )
        left_out = Doubt(
            "rows_left_out",
            f"{rows - len(kept):,} of {rows:,} rows were left out by `keep`: {self.keep}.",
            rows=rows - len(kept),
            of_rows=rows,
        )
        stored = store_dataset(kept[[*self.inputs, self.sampled]], [self.sampled], folder)
        return replace(stored, warnings=[left_out, *dataset.warnings] if len(kept) < rows else dataset.warnings)
