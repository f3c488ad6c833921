"""A study's chains, traced and checked before anything runs."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import registry
from analyses import Analysis
from analyses.doubts.ranking import with_accepted
from datagen.doubts.record import Doubt
from datagen.errors import InputError
from datagen.models.declaration import Meaning
from datagen.models.protocol import Model
from datagen.variables.occupancies import presets
from datagen.wiring.slips import formula_slips, slips, slips_within
from datagen.wiring.trace import trace
from datagen.wiring.traced import Column, Trace

from ..study.keys import AnalysisScope
from .plan import Plan


class Checked(NamedTuple):
    """A chain's steps, and the likely slips among them."""

    trace: Trace
    slips: list[Doubt]


class Joints:
    """`own` are the study's surrogates by name: their versions once they are trained, and before that their sources."""

    def __init__(self, plan: Plan, own: Mapping[str, Model]) -> None:
        self.plan, self.own = plan, own
        self._sources = {
            model.name: plan.source(name, own) for name, model in own.items() if model is not plan.sources[name]
        }

    def of_analysis(self, scope: AnalysisScope, analysis: Analysis, model: Model | None) -> Checked:
        """A step of the study's `model` is used if any analysis of that model uses it."""
        study, given = self.plan.study, self._given(scope, analysis)
        traced = trace(model, given, self._opened)
        if scope.data is not None:
            return Checked(traced, [])
        sharing = [each for own, each in study.analyses.values() if own.model is None and scope.model is None]
        used = {name for each in (analysis, *sharing) for name in each.formula_reads()}
        found = self._slips(traced, analysis, used)
        if scope.true_model and (truth := self.plan.truth(scope, analysis)):
            of_truth = self._slips(trace(truth, given, self._opened), analysis, used)
            found += [each.through("true model") for each in of_truth if each not in found]
        for other in analysis.other_models():
            own = trace(other, given, self._opened)
            found += [each.through("derived") for each in slips(own, own.columns, study.units)]
        return Checked(traced, found)

    def of_surrogate(self, model: Model) -> Checked:
        """With the surrogate as its only step."""
        traced = trace(model, {name: self._column(Column(name, "variable")) for name in model.inputs}, self._opened)
        return Checked(traced, slips_within(traced.steps[0], self.plan.study.units))

    def of_study(self) -> dict[str, Checked]:
        """Of the steps behind each surrogate, and of each analysis."""
        found = {}
        for name, model in (*self.own.items(), *self.plan.builder.versions_looked_up.items()):
            traced, own = self.of_surrogate(model)
            if inner := traced.steps[0].inner:
                found[f"surrogate {name}"] = Checked(inner, own)
        of_sources = {("step", each.name) for each in self.own.values()}
        of_sources |= {("surrogate", name) for name in self.plan.builder.versions_looked_up}
        for name, (scope, settings) in self.plan.study.analyses.items():
            analysis = self.plan.analysis(scope, settings, self.own)
            traced, own = self.of_analysis(scope, analysis, self.plan.model(scope, analysis, self.own))
            own = [each for each in own if not of_sources & set(each.via)]  # those are said at the surrogate
            found[name] = Checked(traced, with_accepted(own, self.plan.study.accept | scope.accept))
        return {
            name: each._replace(slips=with_accepted(each.slips, self.plan.study.accept)) for name, each in found.items()
        }

    def true_model(self, model: Model | None) -> Model | None:
        """With each surrogate put back to its steps, as far as they are known."""
        with suppress(InputError):
            return model and model.with_leaves(self._opened)
        return None

    def _slips(self, traced: Trace, analysis: Analysis, used: Collection[str]) -> list[Doubt]:
        of_formulas = formula_slips(traced, analysis.formulas(), analysis.is_judged)
        return [*slips(traced, used, self.plan.study.units), *of_formulas]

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
        if model.name in self._sources and not model.submodels:
            source = self._sources[model.name]
            return source if source.submodels else model
        version = self.plan.builder.versions_looked_up.get(model.name)
        if version is not None:
            with suppress(InputError, registry.RegistryError):
                return self.plan.recorded(version)
        return model
