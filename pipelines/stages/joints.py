"""A study's chains, traced and checked before anything runs."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import registry
from analyses import Analysis
from datagen.errors import InputError
from datagen.models.declaration import Meaning
from datagen.models.protocol import Model
from datagen.variables.occupancies import presets
from datagen.wiring.trace import trace
from datagen.wiring.traced import Column, Trace

from ..study.keys import AnalysisScope
from .plan import Plan


class Joints:
    """`own` are the study's surrogates by name: their versions once they are trained, and before that their sources."""

    def __init__(self, plan: Plan, own: Mapping[str, Model]) -> None:
        self.plan, self.own = plan, own
        self._sources = {model.name: plan.source(name, own) for name, model in own.items() if model.surrogates}

    def of_analysis(self, scope: AnalysisScope, analysis: Analysis, model: Model | None) -> Trace:
        return trace(model, self._given(scope, analysis), self._opened)

    def of_surrogate(self, model: Model) -> Trace:
        """With the surrogate as its only step."""
        return trace(model, {name: self._column(Column(name, "variable")) for name in model.inputs}, self._opened)

    def _given(self, scope: AnalysisScope, analysis: Analysis) -> dict[str, Column]:
        study, variables = self.plan.study, self.plan.variables_of(scope)
        declared, tabled = {*study.variables, *scope.variables}, self.plan.scoped.from_table(scope)
        of_presets = (
            set(presets(scope.occupancy or study.occupancy)) if not scope.compartments else set(variables.names)
        )
        columns = {}
        for name in variables.names:
            value, unit = (
                variables.constants.get(name),
                variables.random[name].data_unit if name in variables.random else "",
            )
            column = Column(name, "variable" if value is None else "constant", Meaning(unit=unit), value)
            if name in tabled or (name in of_presets and name not in declared):
                column = replace(column, origin="table" if name in tabled else "preset")
            columns[name] = self._column(column)
        return columns | {name: self._column(Column(name, "analysis")) for name in analysis.supplied()}

    def _column(self, column: Column) -> Column:
        unit = self.plan.study.units.get(column.name)
        return replace(column, meaning=Meaning(unit=unit)) if unit else column

    def _opened(self, model: Model) -> Model:
        """The steps that a version was trained on, unless its record names code that only its own study can load."""
        if model.name in self._sources and model.surrogates:
            return self._sources[model.name]
        version = self.plan.builder.versions_looked_up.get(model.name)
        if version is not None:
            with suppress(InputError, registry.RegistryError):
                return self.plan.recorded(version)
        return model
