"""The generate stage: what a surrogate learns from, and its training, validation and test rows."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from datagen.chain import Chain
from datagen.datasets import Box, Dataset, simulate_dataset, store_dataset
from datagen.errors import InputError, suggestion, unknown, within
from datagen.execution import Progress
from datagen.joint import Variables
from datagen.marginals import Discrete
from datagen.model import Columns, Evaluation, Model
from datagen.tables import read_table
from surrogates.domain import Domain

from .study import SurrogateSpec

ROLES = ("training", "validation", "test")
_TAIL_SIGMAS = 5.2  # a default range leaves out 1e-7 of each unbounded tail
_HELD_OUT_SHARE = 0.15
_FEWEST_TABLE_ROWS = 14


@dataclass(frozen=True)
class TrainingData:
    """A data set for each of ROLES, and a record of where they came from."""

    datasets: dict[str, Dataset]
    domain: Domain
    origin: dict[str, Any]

    @property
    def outputs(self) -> list[str]:
        return self.datasets["training"].outputs


class SimulatedSource(Model):
    """The steps under `of`, seen as the surrogate will be: with its inputs, and its outputs alone."""

    def __init__(self, name: str, spec: SurrogateSpec, chain: Chain, variables: Variables) -> None:
        self.name, self.spec, self.chain = f"the surrogate {name}", spec, chain
        self.box = _box(spec, chain, variables)
        self.inputs = tuple(self.box.ranges)
        others = [name for name in chain.reads if name not in self.inputs]
        self.constants = {name: variables.constants[name] for name in others if name in variables.constants}
        self.defaults = {name: self.constants.get(name, chain.defaults.get(name)) for name in others}
        self.pinned = tuple(pair for pair in chain.pinned if pair[0] not in variables.names)
        self.text_inputs, self.surrogates = chain.text_inputs, chain.surrogates
        self.outputs = tuple(spec.outputs) or chain.steps[-1].outputs
        try:
            with within("of"):
                chain.require([*self.inputs, *self.constants])
        except InputError as error:
            error.args = (f"{error} Make it a variable, give it a range under `inputs`, or set it under `with`.",)
            raise
        if chain.outputs is not None:
            self._check_outputs(chain.outputs)
        if not self.inputs:
            raise InputError("the surrogate has no inputs. Give ranges under `inputs`, or random variables.")

    def _check_outputs(self, available: tuple[str, ...]) -> None:
        for name in self.spec.outputs:
            if name not in available:
                raise InputError(unknown("output", name, available), ("outputs",))

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        constants = {name: np.full(rows, value) for name, value in self.constants.items()}
        evaluation, last_outputs = self.chain.compute_with_last({**constants, **columns}, rows)
        self._check_outputs(tuple(evaluation.outputs))
        return Evaluation({name: evaluation.outputs[name] for name in self.outputs or last_outputs}, evaluation.flags)

    def describe(self) -> Any:
        return {"steps": self.chain.describe(), "constants": self.constants, "outputs": self.spec.outputs}

    def generate(self, seed: int, folder: Path, progress: Callable[[str], Progress]) -> TrainingData:
        design = self.spec.design
        # Each role has its own stream, so the test rows stay the same when the training set grows.
        datasets = {
            role: simulate_dataset(
                self, self.box, rows, "monte_carlo" if index else design.kind, [seed, index], folder, progress(role)
            )
            for index, (role, rows) in enumerate(
                zip(ROLES, (design.train, design.validation, design.test), strict=True)
            )
        }
        fixed: dict[str, list[float | str]] = {}
        for name, value in (*self.pinned, *self.defaults.items()):
            held = value if isinstance(value, int | float) else str(value)
            if value is not None and name not in self.inputs and held not in fixed.get(name, ()):
                fixed.setdefault(name, []).append(held)
        origin = {"model": self.describe(), "design": design.kind}
        return TrainingData(datasets, Domain(self.box.ranges, self.box.levels, fixed), origin)


def _box(spec: SurrogateSpec, chain: Chain, variables: Variables) -> Box:
    for name, bounds in spec.inputs.items():
        if name not in chain.reads:
            message = f"no step under `of` reads a column {name!r}. {suggestion(name, chain.reads)}"
            raise InputError(message, ("inputs", name))
        if bounds is None and name not in variables.random:
            raise InputError(f"{name} is no random variable, so it needs a range [low, high].", ("inputs", name))
    ranges, levels = {}, {}
    for name in chain.reads:
        if name in chain.text_inputs and name in (*spec.inputs, *variables.random):
            raise InputError(f"a surrogate's inputs are numbers, and {name} is a choice. Set it under `with`.")
        if bounds := spec.inputs.get(name):
            ranges[name] = bounds
        elif name in variables.random:
            marginal = variables.random[name].marginal
            if isinstance(marginal, Discrete):
                if marginal.is_text:
                    raise InputError(f"a surrogate's inputs are numbers, and the variable {name} holds names.")
                levels[name] = np.unique(marginal.values).tolist()
                ranges[name] = (levels[name][0], levels[name][-1])
            else:
                low, high = marginal.from_normal(np.array([-_TAIL_SIGMAS, _TAIL_SIGMAS]))
                bounded = marginal.parent.dist.name in ("beta", "uniform")
                given = variables.random[name]
                ranges[name] = (
                    marginal.low if bounded or given.low == marginal.low else float(low),
                    marginal.high if bounded or given.high == marginal.high else float(high),
                )
    return Box(ranges, levels)


class TableSource(Model):
    """A table of runs. It names the surrogate's inputs and outputs, but cannot be run."""

    def __init__(self, name: str, spec: SurrogateSpec, folder: Path) -> None:
        self.name = f"the surrogate {name}"
        self.table = table = read_table(folder / str(spec.data))
        self.outputs = tuple(spec.outputs)
        if both := [name for name in spec.inputs if name in spec.outputs]:
            raise InputError(f"{both[0]!r} cannot be both an input and an output.")
        columns = {name: table.numbers(name) for name in self.outputs}
        remedy = ", or leave the column out by naming the inputs (--input, or `inputs` in a study)"
        candidates = spec.inputs or [name for name in table.names if name not in self.outputs]
        inputs = {name: table.numbers(name, remedy) for name in candidates}
        self.defaults = {name: float(values[0]) for name, values in inputs.items() if np.ptp(values) == 0}
        self.inputs = tuple(name for name in inputs if name not in self.defaults)
        if not self.inputs:
            raise InputError(f"{table.path}: no input column varies, so there is nothing to learn from.")
        self.frame = pd.DataFrame({name: inputs[name] for name in self.inputs} | columns)
        if (distinct := len(self.frame.drop_duplicates(list(self.inputs)))) < _FEWEST_TABLE_ROWS:
            raise InputError(f"{table.path}: training needs {_FEWEST_TABLE_ROWS} distinct rows; it has {distinct}.")

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        raise InputError(f"{self.name} is trained from a table, so it has no true model to run.")

    def describe(self) -> Any:
        return {"table": self.table.path.name}

    def generate(self, seed: int, folder: Path, progress: Callable[[str], Progress]) -> TrainingData:
        # Ordered by a hash of the inputs: equal rows stay together, and most rows keep their role as the table grows.
        points = self.frame[sorted(self.inputs)].to_numpy() + 0.0
        hashes = [hashlib.sha256(f"{seed}:".encode() + point.tobytes()).hexdigest() for point in points]
        rank = np.unique(hashes, return_inverse=True)[1]
        held_out = round(_HELD_OUT_SHARE * (rank.max() + 1))
        shuffled = self.frame.set_axis(rank).sort_index(kind="stable")
        parts = shuffled.loc[2 * held_out :], shuffled.loc[held_out : 2 * held_out - 1], shuffled.loc[: held_out - 1]
        outputs = list(self.outputs or ())
        datasets = {role: store_dataset(part, outputs, folder) for role, part in zip(ROLES, parts, strict=True)}
        ranges = {name: (float(self.frame[name].min()), float(self.frame[name].max())) for name in self.inputs}
        fixed = {name: [value] for name, value in self.defaults.items()}
        return TrainingData(datasets, Domain(ranges, fixed=fixed), {"model": self.describe()})
