"""A user's own table of inputs as the design of a surrogate or an analysis."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from analyses.grids import columns_of
from datagen.doubts.record import Doubt
from datagen.errors import InputError, nearest
from datagen.models.chain import Chain
from datagen.models.protocol import Columns, Model
from datagen.runs.box import Box
from datagen.units import unit_of
from datagen.variables.designs import DesignKind, Seed
from datagen.variables.joint import Variables

from ...study.sections import TableSpec
from ...study.surrogate_keys import SurrogateSpec
from ..odd_values import odd_values
from ..simulated import Part, SimulatedSource
from ..training_data import Generation, TrainingData
from .rows import FEWEST_TABLE_ROWS, by_role


def read_rows(
    spec: TableSpec, folder: Path, model: Model, variables: Variables, declared_units: Mapping[str, str]
) -> tuple[pd.DataFrame, list[Doubt]]:
    """The columns that the model reads, and warnings. They take the place of the study's variables of those names."""
    table, reads, units = spec.read(folder), model.reads, {**declared_units, **model.input_units}
    found = {name: column for name in reads if (column := table.find(name, reads, units.get(name, "")))}
    if missing := [name for name in reads if name in variables.random and name not in found]:
        raise InputError(
            f"{table.path} has no column for the random variable {missing[0]}. Add one, or make it a constant."
        )
    if not found:
        raise InputError(f"{table.path} has none of the columns that the steps read: {', '.join(reads[:12])}.")
    rows = pd.DataFrame(
        {
            name: table.text(column)
            if name in model.text_inputs
            else table.numbers(column, unit=units.get(name) or unit_of(name))
            for name, column in found.items()
        }
    )
    absent, unread = (
        [name for name in reads if name not in found],
        [name for name in table.names if name not in found.values()],
    )
    slips = [
        Doubt("table_note", f"No step reads the column {name!r}. Perhaps you mean {match!r}.", name)
        for name in unread
        if (match := nearest(name, absent, 0.75))
    ]
    return rows, [*table.warnings(), *slips, *odd_values(rows, table.row_name)]


@dataclass(frozen=True)
class _Listed(Box):
    rows: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False)

    def sample(self, rows: int, kind: DesignKind, seed: Seed) -> Columns:
        return columns_of(self.rows[list(self.ranges)])

    def describe(self) -> dict[str, Any]:
        return {"rows": hashlib.sha256(self.rows[sorted(self.rows)].to_csv(index=False).encode()).hexdigest()}


class ListedSource(SimulatedSource):
    """The steps are run on the table's rows, which get their roles as those of a table of runs do."""

    def __init__(
        self, name: str, spec: SurrogateSpec, chain: Chain, variables: Variables, folder: Path, units: Mapping[str, str]
    ) -> None:
        assert spec.design.rows is not None
        rows, self.said = read_rows(spec.design.rows, folder, chain, variables, units)
        held = {
            str(name): column.iloc[0]
            for name, column in rows.items()
            if column.nunique() == 1 and column.dtype.kind == "f"
        }
        self.rows = rows.drop(columns=list(held)).drop_duplicates()
        if len(self.rows) < FEWEST_TABLE_ROWS or self.rows.columns.empty:
            raise InputError(f"training needs {FEWEST_TABLE_ROWS} distinct rows.", ("design", "rows"))
        inputs = {
            name: (float(column.min()), float(column.max())) if column.dtype.kind == "f" else sorted(set(column))
            for name, column in self.rows.items()
        }
        constants = {name: value for name, value in variables.constants.items() if name not in inputs} | held
        super().__init__(name, spec.model_copy(update={"inputs": inputs}), chain, Variables(constants))

    def parts(self, seed: int, doublings: int = 0) -> dict[str, Part]:
        roles = by_role(self.rows, list(self.rows), list(self.box.kinds), seed)
        return {
            role: (_Listed(self.box.ranges, self.box.levels, rows=own), len(own), "monte_carlo", [0])
            for role, own in roles.items()
        }

    def generate(self, how: Generation) -> TrainingData:
        data = super().generate(how)
        return replace(
            data, origin=data.origin | {"design": "table"}, warnings=[*self.said, *data.warnings]
        ).with_support()
