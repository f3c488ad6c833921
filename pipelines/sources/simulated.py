"""The generate stage: what a surrogate learns from, and its rows for each role."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from datagen.corrections import with_needed_revisions
from datagen.errors import InputError, suggestion, unknown, within
from datagen.models.chain import Chain
from datagen.models.protocol import Columns, Evaluation, Model, ModelWarning
from datagen.models.python_function import NOT_REUSED
from datagen.runs.batches import Progress
from datagen.runs.datasets import Box, Dataset, dataset_path, simulate_dataset, store_dataset
from datagen.runs.failed_rows import failure_words
from datagen.runs.workers import Workers
from datagen.variables.joint import Variables
from datagen.variables.marginals import Discrete
from surrogates.domain import Domain
from surrogates.sampled_region import Support

from ..study.keys import SurrogateSpec

_TAIL_SIGMAS = 5.2  # a default range leaves out 1e-7 of each unbounded tail


@dataclass(frozen=True)
class Generation:
    """How data sets are made. `progress` gives a stage's callback; the training rows are doubled `doublings` times."""

    seed: int
    folder: Path
    progress: Callable[[str], Progress]
    workers: Workers
    doublings: int = 0


@dataclass(frozen=True)
class TrainingData:
    """A data set for each role, a record of where they came from, and the rows that `failed` to give a result."""

    datasets: dict[str, Dataset]
    domain: Domain
    origin: dict[str, Any]
    warnings: list[str] = field(default_factory=list)
    failed: pd.DataFrame = field(default_factory=pd.DataFrame)
    units: Mapping[str, str] = field(default_factory=dict)
    missed_target: bool = False
    is_doubted: bool = False

    def with_support(self) -> Self:
        """For rows that do not fill their ranges."""
        rows = pd.concat([dataset.frame for dataset in self.datasets.values()])[list(self.domain.ranges)]
        return replace(self, domain=replace(self.domain, support=Support.around(rows.to_numpy())))

    @property
    def outputs(self) -> list[str]:
        return self.datasets["training"].outputs


class SimulatedSource(Model):
    """The steps under `of`, seen as the surrogate will be: with its inputs, and its outputs alone."""

    def __init__(self, name: str, spec: SurrogateSpec, chain: Chain, variables: Variables) -> None:
        self.name, self.spec, self.chain = f"the surrogate {name}", spec, chain
        self.box, self.doubts = training_box(spec, chain, variables), list[str]()
        self.inputs = tuple(self.box.ranges)
        others = [name for name in chain.reads if name not in self.inputs]
        self.constants = {name: variables.constants[name] for name in others if name in variables.constants}
        defaults = chain.defaults_with(self.constants)
        self.defaults = {name: self.constants.get(name, defaults.get(name)) for name in others}
        self.pinned = tuple(pair for pair in chain.pinned if pair[0] not in variables.names)
        self.text_inputs = chain.text_inputs
        self.take_traits([chain])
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
        record = {"steps": self.chain.describe(), "constants": self.constants, "outputs": self.spec.outputs}
        return with_needed_revisions(record, self.inputs)

    def has_runs(self, seed: int, folder: Path) -> bool:
        """Whether its training rows are stored."""
        return dataset_path(self, self.box, *self.spec.design.parts(seed)["training"], folder).exists()

    def generate(self, how: Generation) -> TrainingData:
        for step in self.chain.describe():
            if reason := (record := step.get("step", step)).get(NOT_REUSED):
                warnings.warn(
                    f"The runs of {record['python']} will not serve a later study, as {reason}. To have them reused, "
                    "put the function in a file and write `python: file.py:function`.",
                    ModelWarning,
                    stacklevel=2,
                )
        parts = {
            role: simulate_dataset(self, self.box, *part, how.folder, how.progress(role), how.workers)
            for role, part in self.spec.design.parts(how.seed, how.doublings).items()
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
        data = TrainingData(
            datasets,
            Domain(self.box.ranges, self.box.levels, fixed),
            origin,
            [*self.doubts],
            is_doubted=bool(self.doubts),
        )
        if failed.empty:
            return data
        lost = failure_words(failed, total, self.box.ranges)
        return replace(data, warnings=[*data.warnings, lost], failed=failed).with_support()


def training_box(spec: SurrogateSpec, chain: Model, variables: Variables) -> Box:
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
