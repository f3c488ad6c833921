"""The variables of a study, a surrogate or an analysis: declared ones, presets, and those of a table."""

from collections.abc import Collection
from pathlib import Path

from datagen.errors import InputError, unknown, within
from datagen.models.protocol import Model
from datagen.variables.building import RATE_TERMS, Building
from datagen.variables.compartment_table import Uses, read_building
from datagen.variables.joint import Variables
from datagen.variables.occupancies import SECOND_HAND, presets
from datagen.variables.tabled import TabledVariables

from ..sources.tables.own_design import read_rows
from ..study.keys import AnalysisScope, Scope, Study
from ..study.sections import CompartmentsSpec


class ScopedVariables:
    """Each table is read once. The first call for a scope must come with what reads its variables."""

    def __init__(self, study: Study, folder: Path) -> None:
        self.study, self.folder = study, folder
        self.of_study = Variables(presets(study.occupancy) | study.variables, study.correlation or ())
        self._read: dict[int, Variables] = {}

    def declared(self, scope: Scope) -> Variables:
        """The study's variables, with those of an analysis in place of their namesakes."""
        if not scope.variables and scope.correlation is None and scope.occupancy is None:
            return self.of_study
        merged = presets(scope.occupancy or self.study.occupancy) | self.study.variables | scope.variables
        pairs = self.of_study.correlation
        inherited = [pair for pair in pairs if not any(isinstance(merged[name], float) for name in pair[:2])]
        return Variables(merged, inherited if scope.correlation is None else scope.correlation)

    def read(self, scope: AnalysisScope, steps: Model | None, other_reads: Collection[str]) -> None:
        """`other_reads` are the columns that the analysis reads beside its `steps`."""
        if scope.rows is not None:
            with within("rows"):
                if steps is None:
                    raise InputError("its rows need a `model` to run.")
                declared = self.declared(scope)
                rows, notes = read_rows(scope.rows, self.folder, steps, declared, self.study.units)
            self._read[id(scope)] = TabledVariables(rows, declared.constants, notes)
        elif scope.compartments is not None:
            building = self._read[id(scope)] = self.building(scope.compartments, scope, steps, other_reads)
            if scope.compartment not in (None, *building.compartments):
                raise InputError(unknown("compartment", scope.compartment, building.compartments), ("compartment",))

    def building(
        self, table: CompartmentsSpec, scope: Scope, steps: Model | None, other_reads: Collection[str] = ()
    ) -> Building:
        uses = (
            Uses([*steps.reads, *other_reads], steps.text_inputs, steps.defaults_with({}))
            if steps
            else Uses(other_reads)
        )
        declared, occupancy = self.study.variables | scope.variables, scope.occupancy or self.study.occupancy
        with within("compartments"):
            pairs, whole = self.declared(scope).correlation, table.model_copy(update={"footer": table.footer or 0})
            return read_building(
                whole.read(self.folder), declared, occupancy, pairs, uses, table.ignore, table.footer == 0
            )

    def of(self, scope: AnalysisScope) -> Variables:
        found = self._read.get(id(scope)) or self.declared(scope)
        return found.compartments[scope.compartment] if isinstance(found, Building) and scope.compartment else found

    def implied(self, scope: AnalysisScope) -> set[str]:
        """The variables that come with a preset or a table, so that it is no slip if nothing reads them."""
        declared = {*self.study.variables, *scope.variables} - set(RATE_TERMS if scope.compartments else ())
        return set() if scope.rows else set(self.of(scope).names) - declared

    def from_table(self, scope: AnalysisScope) -> Collection[str]:
        """The variables that its `rows` or its `compartments` give."""
        found = self._read.get(id(scope))
        return found.tabled if isinstance(found, Building) else list(found.random) if found else ()

    def warnings(self, scope: AnalysisScope) -> list[str]:
        found = self._read.get(id(scope))
        if isinstance(found, TabledVariables):
            return list(found.notes)
        if isinstance(found, Building):
            return [*found.doubts, *found.notes]
        return [SECOND_HAND] if scope.occupancy or self.study.occupancy else []
