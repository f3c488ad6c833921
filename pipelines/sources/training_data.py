"""What every source is given and gives: how data sets are made, and the rows for each role."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from analyses.grids import columns_of
from datagen.doubts.record import Doubt
from datagen.errors import InputError, unknown
from datagen.runs.batches import Progress
from datagen.runs.datasets import Dataset
from datagen.runs.workers import Workers
from surrogates.domain import Domain
from surrogates.sampled_region import RunSpans, Support
from surrogates.scores import AnySplit, CensoredSplit, Split
from surrogates.surrogate import Base, estimator_inputs, layout_of

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Generation:
    """How data sets are made. `progress` gives a stage's callback; the training rows are doubled `doublings` times."""

    seed: int
    folder: Path
    progress: Callable[[str], Progress]
    workers: Workers
    doublings: int = 0


class Beyond(NamedTuple):
    """The inputs of the rows beyond a boundary: those to learn it from, and those to test it on."""

    fitted: pd.DataFrame
    test: pd.DataFrame

    @classmethod
    def of(cls, by_role: Mapping[str, list[dict[Any, Any]]]) -> Self:
        fitted = [row for role, rows in by_role.items() if role != "test" for row in rows]
        return cls(pd.DataFrame(fitted), pd.DataFrame(by_role.get("test", [])))


@dataclass(frozen=True)
class TrainingData:
    """A data set for each role, a record of where they came from, and the rows that `failed` to give a result.

    `censored` names the column that is 1 where the output is only a lower bound. See `Surrogate` for `meanings`.
    `beyond` has the rows without an output for each kind of boundary that is to be learnt.
    """

    datasets: dict[str, Dataset]
    domain: Domain
    origin: dict[str, Any]
    warnings: list[Doubt] = field(default_factory=list)
    failed: pd.DataFrame = field(default_factory=pd.DataFrame)
    units: Mapping[str, str] = field(default_factory=dict)
    missed_target: bool = False
    is_doubted: bool = False
    censored: str | None = None
    bounds: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict)
    meanings: Mapping[str, Mapping[str, Mapping[str, str]]] = field(default_factory=dict)
    beyond: Mapping[str, Beyond] = field(default_factory=dict)

    def all_rows(self) -> pd.DataFrame:
        return pd.concat([dataset.frame for dataset in self.datasets.values()])

    def check(self) -> None:
        """Raise if the rows contradict `censored` or `bounds`."""
        rows = self.all_rows()
        if self.censored is not None:
            if self.censored not in rows or len(self.outputs) != 1:
                raise InputError(
                    f"{self.censored} marks the bounds of one output. Name that alone under `outputs` (or --target).",
                    ("censored",),
                )
            if (odd := rows[self.censored][~rows[self.censored].isin((0, 1))]).size:
                raise InputError(f"{self.censored} must be 1 or 0 in each row, not {odd.iloc[0]:g}.", ("censored",))
        for name, (low, high) in self.bounds.items():
            if name not in self.outputs:
                raise InputError(unknown("output", name, self.outputs), ("bounds", name))
            values = rows[name].to_numpy()
            excess = np.abs(values - np.clip(values, low, high))
            if count := np.count_nonzero(excess > _ROUNDING * np.ptp(values)):
                raise InputError(
                    f"{count:,} rows lie beyond the bounds of {name}, as far as {values[excess.argmax()]:g}. "
                    "Correct the bounds or the data.",
                    ("bounds", name),
                )

    def split(self, role: str, base: Base | None) -> AnySplit:
        """A role's rows as an estimator takes them."""
        frame = self.datasets[role].frame
        rows = estimator_inputs(self.domain, base, columns_of(frame)), frame[self.outputs].to_numpy()
        return Split(*rows) if self.censored is None else CensoredSplit(*rows, frame[self.censored].to_numpy() != 0)

    def with_support(self) -> Self:
        """For rows that do not fill their ranges."""
        rows = self.domain.encoded(self.all_rows()).astype(float)
        runs = layout_of(self.domain, None).runs(rows) if self.domain.along else None
        fitted = self.domain.encoded(self.datasets["training"].frame)
        spans = RunSpans.of(*self.domain.runs_and_places(fitted)) if self.domain.along else None
        return replace(self, domain=replace(self.domain, support=Support.around(rows, runs), spans=spans))

    @property
    def outputs(self) -> list[str]:
        return [name for name in self.datasets["test"].outputs if name != self.censored]
