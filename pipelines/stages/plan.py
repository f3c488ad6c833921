"""A study turned into models and checked, before anything is simulated or stored."""

import functools
import itertools
from collections.abc import Mapping
from typing import Any

import registry
from analyses import Analysis
from analyses.analysis import ONLY_A_DISTRIBUTION
from analyses.response import Response
from datagen.doubts.record import Doubt
from datagen.errors import InputError, unknown, within
from datagen.fingerprint import hash_data
from datagen.models.protocol import Model
from datagen.releases import as_first_released
from datagen.variables.joint import Variables
from datagen.variables.tabled import TabledVariables
from registry.lookup import check_name
from surrogates.errors import SurrogateError
from surrogates.search.optuna_search import Search, hyperparameters

from ..sources.base_model import check_base_inputs
from ..sources.inverse import SwappedSource
from ..sources.recorded_model import REMEDY, RecordedSource
from ..sources.simulated import SimulatedSource, inner_records
from ..sources.tables.filled_design import FilledTable, PlannedSource, fixed_design
from ..sources.tables.own_design import ListedSource
from ..sources.tables.runs import TableSource
from ..study.keys import AnalysisScope, Scope, Study
from ..study.step_keys import StepSpec
from ..study.steps import Resolve, StepBuilder, bare_name
from .scoped_variables import ScopedVariables

Source = SimulatedSource | SwappedSource | TableSource | PlannedSource

_KEPT_RUNS = Doubt(
    "outdated_model",
    "Its Python step names a built-in model that has been corrected since these runs were stored. They are kept: "
    "change the `seed` to run them anew.",
)


class Plan:
    """Builds the parts of a study. Its own surrogates are given by name: trained ones, or their `sources`."""

    def __init__(self, study: Study, builder: StepBuilder) -> None:
        self.study, self.builder = study, builder
        self.scoped = ScopedVariables(study, builder.folder)
        self.variables = self.scoped.of_study
        self.sources: dict[str, Source] = {}
        self.searches: dict[str, Search] = {}
        for name in study.surrogates:
            with within("surrogates", name):
                check_name(name)
                self.searches[name] = self._search(name)
                source = self.source(name, self.sources)
                self._check_outputs_and_base(name, source)
                self.sources[name] = source
        self.read_somewhere = {name for source in self.sources.values() for name in source.reads}
        self.steps(Scope(), self.sources)
        for name, (scope, analysis) in study.analyses.items():
            self._check_analysis(name, scope, analysis)

    def _check_outputs_and_base(self, name: str, source: Source) -> None:
        """As far as that shows before the first run."""
        spec = self.study.surrogates[name]
        if source.outputs is not None and not isinstance(source, TableSource):
            outputs = [output for output in source.outputs if output != spec.censored]
            for output in spec.bounds.keys() - set(outputs):
                raise InputError(unknown("output", output, outputs), ("bounds", output))
            if spec.censored and len(outputs) != 1:
                raise InputError(
                    f"{spec.censored} marks the bounds of one output. Name that alone under `outputs`.", ("censored",)
                )
        if (base := self.base(name, self.sources)) is not None:
            with within("base"):
                check_base_inputs(base, [*source.reads, *dict(source.pinned), *self.variables.constants])

    def base(self, name: str, own: Mapping[str, Model]) -> Model | None:
        reference = self.study.surrogates[name].base
        with within("base"):
            return None if reference is None else self.builder.surrogate(own, reference)

    def source(self, name: str, own: Mapping[str, Model]) -> Source:
        spec = self.study.surrogates[name]
        if spec.data is not None and spec.is_planned:
            return PlannedSource(name, spec, self.builder.folder, self.variables)
        if spec.data is not None:
            return self.sources.get(name) or TableSource(name, spec, self.builder.folder)
        return self._simulated(name, self._resolver(own))

    def _simulated(self, name: str, resolve: Resolve, is_outdated: bool = False) -> SimulatedSource | SwappedSource:
        spec = self.study.surrogates[name]
        with within("of"):
            chain = self.builder.chain(spec.of, resolve)
            for along in spec.along.keys() - set(chain.reads):
                chain = self.builder.chain([step.reading_curves(along) for step in spec.of], resolve)
        kind: Any = SwappedSource if spec.swap else SimulatedSource
        kind = (
            kind
            if spec.design.rows is None
            else functools.partial(ListedSource, folder=self.builder.folder, units=self.study.units)
        )
        variables = self.scoped.building(spec.compartments, Scope(), chain) if spec.compartments else self.variables
        source, former = (kind(name, spec, each, variables) for each in (chain, as_first_released(chain)))
        # An upgrade never repeats a user's solver runs, and unlike a command's, a function's are not kept by row.
        stored = self.study.seed, self.builder.store.datasets_folder
        runs_own_code = any(step.runs_python for step in chain.steps)
        keeps_runs = runs_own_code and not source.has_runs(*stored) and former.has_runs(*stored)
        if keeps_runs and any("python" in step and "revision" in step for step in inner_records(chain)):
            (former.forward if isinstance(former, SwappedSource) else former).doubts.append(_KEPT_RUNS)
        return former if is_outdated or keeps_runs else source

    def steps(self, scope: Scope, own: Mapping[str, Model]) -> Model | None:
        """An analysis's own steps, else the study's."""
        specs = self.step_specs(scope)
        with within("model"):
            return self.builder.chain(specs, self._resolver(own)) if specs else None

    def step_specs(self, scope: Scope) -> list[StepSpec] | None:
        return self.study.model if scope.model is None else scope.model

    def _resolver(self, own: Mapping[str, Model]) -> Resolve:
        return functools.partial(self.builder.surrogate, own)

    def model(self, scope: AnalysisScope, analysis: Analysis, own: Mapping[str, Model]) -> Model | None:
        """What an analysis runs: its steps, or the results in its `data`."""
        steps = self.steps(scope, own)
        if scope.data is None:
            return steps
        with within("data"):
            return FilledTable(
                scope.data, self.builder.folder, *fixed_design(analysis, steps, self.variables_of(scope))
            )

    def truth(self, scope: AnalysisScope, analysis: Analysis) -> Model | None:
        """The model with every surrogate put back to what it was trained on, if the analysis wants that."""
        steps = scope.true_model or self.step_specs(scope)
        if scope.true_model and not analysis.wants_truth:
            raise InputError("only `verify` and active learning run it.", ("true_model",))
        try:
            return self.builder.chain(steps, self._truth_of) if steps and analysis.wants_truth else None
        except InputError as error:
            error.place = (
                ("true_model", *error.place)
                if scope.true_model
                else ("verify" if "verify" in analysis.model_fields_set else "method",)
            )
            raise

    def _truth_of(self, reference: str) -> Model:
        spec = self.study.surrogates.get(bare_name(reference))
        if spec is None:
            return self.recorded(registry.load(reference, self.builder.store))
        if spec.data is not None:
            raise InputError(f"{reference} is trained from a table, so it has no true model. {REMEDY}")
        version = self.builder.looked_up.get(reference)
        return self._simulated(bare_name(reference), self._truth_of, version is not None and version.is_outdated)

    def _truth_of_recorded(self, step: dict[str, Any]) -> Model:
        """For a surrogate in another's record. Its name and number may mean another model in this study or store."""
        model = registry.load(step["surrogate"], self.builder.store)
        if model.describe() != step:
            raise InputError(f"a surrogate was trained on another {model.name} than this store holds. {REMEDY}")
        own = self.sources.get(model.model_name)
        if own is not None and hash_data(own.describe()) == hash_data(model.surrogate.source["model"]):
            return self._truth_of(model.model_name)  # unlike a record, the study may run its own code
        return self.recorded(model)

    def recorded(self, version: registry.RegisteredModel) -> Model:
        """The true model of a version, as far as its record gives it."""
        return RecordedSource(version, self._truth_of_recorded)

    def analysis(self, scope: AnalysisScope, analysis: Analysis, own: Mapping[str, Model]) -> Analysis:
        """The analysis, with the models among its settings built, and along a surrogate's curves if it must be."""
        if isinstance(variables := self.variables_of(scope), TabledVariables):
            with within("rows"):
                if scope.data or scope.posterior:
                    raise InputError(ONLY_A_DISTRIBUTION)
                analysis = analysis.on_rows(len(variables.rows))
        if model := self.steps(scope, own):
            unset = model.along.keys() & set(model.inputs) - set(variables.names)
            analysis = analysis.along_curves({name: model.along[name] for name in unset})
        if not scope.derived:
            return analysis
        with within("derived"):
            return analysis.model_copy(update={"derived": self.builder.chain(scope.derived, self._resolver(own))})

    def variables_of(self, scope: AnalysisScope) -> Variables:
        return self.scoped.of(scope)

    def _check_analysis(self, name: str, scope: AnalysisScope, analysis: Analysis) -> None:
        try:
            if scope.rows is not None or scope.compartments is not None:
                self.scoped.read(scope, self.steps(scope, self.sources), self._other_reads(scope, analysis))
            analysis = self.analysis(scope, analysis, self.sources)
            if scope.posterior is not None:
                with within("posterior"):
                    self._check_posterior(name, scope, analysis)
            response = analysis.prepare(self.model(scope, analysis, self.sources), self.variables_of(scope))
            self._check_truth(scope, analysis, response)
        except InputError as error:
            if scope.model is not None or error.place[:1] != ("model",):
                error.place = ("analyses", name, *error.place)
            raise
        self.read_somewhere.update(response.reads, analysis.other_reads())

    def _other_reads(self, scope: AnalysisScope, analysis: Analysis) -> list[str]:
        """What an analysis reads beside its steps, and does not set itself."""
        steps, names = self.steps(scope, self.sources), sorted(analysis.other_reads())
        names += analysis.formula_reads()
        with within("true_model"):
            names += self.builder.chain(scope.true_model, self._truth_of).reads if scope.true_model else ()
        return [name for name in names if name not in (*((steps and steps.outputs) or ()), *analysis.supplied())]

    def _check_truth(self, scope: AnalysisScope, analysis: Analysis, response: Response) -> None:
        try:
            if (truth := self.truth(scope, analysis)) is not None:
                response = analysis.prepare(truth, response.variables)
                self.read_somewhere.update(response.reads)
            analysis.check_truth(response)
        except InputError as error:
            if scope.true_model and error.place[:1] == ("model",):
                error.place = ("true_model", *error.place[1:])
            raise

    def _check_posterior(self, name: str, scope: AnalysisScope, analysis: Analysis) -> None:
        earlier = dict(itertools.takewhile(lambda item: item[0] != name, self.study.analyses.items()))
        calibrations = {key: pair for key, pair in earlier.items() if pair[1].updated_variables()}
        if scope.posterior not in calibrations:
            raise InputError(unknown("earlier calibration", scope.posterior, calibrations))
        if analysis.updated_variables():
            raise InputError("list all observations in one calibration.")
        its_scope, calibration = calibrations[scope.posterior]
        priors = self.variables_of(its_scope).random
        self.variables_of(scope).check_updatable({key: priors[key] for key in calibration.updated_variables()})

    def _search(self, name: str) -> Search:
        spec = self.study.surrogates[name]
        known = hyperparameters(spec.families)
        for key in spec.params:
            if key not in known:
                raise InputError(unknown("hyperparameter", key, known), ("params", key))
        try:
            return Search(
                spec.families, spec.params, trials=spec.trials, seed=self.study.seed, parallel=spec.parallel_trials
            )
        except SurrogateError as error:
            raise InputError(str(error), ("params",)) from None
