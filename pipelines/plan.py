"""A study turned into models and checked, before anything is simulated or stored."""

import itertools
from collections.abc import Mapping
from pathlib import Path

import registry
from analyses import Analysis, Calibration
from datagen.errors import InputError, unknown, within
from datagen.joint import Variables
from datagen.model import Model
from registry.lookup import check_name
from surrogates.errors import SurrogateError
from surrogates.search import Search, hyperparameters

from .sources import SimulatedSource, TableSource
from .steps import StepBuilder
from .study import AnalysisScope, Scope, Study
from .swapped import SwappedSource

Source = SimulatedSource | SwappedSource | TableSource


class Plan:
    """Builds the parts of a study. Its own surrogates are given by name: trained ones, or their `sources`."""

    def __init__(self, study: Study, folder: Path, store: registry.Store) -> None:
        self.study = study
        self.builder = StepBuilder(folder, store, list(study.surrogates))
        self.variables = Variables(study.variables, study.correlation or ())
        self.sources: dict[str, Source] = {}
        self.searches: dict[str, Search] = {}
        for name in study.surrogates:
            with within("surrogates", name):
                check_name(name)
                self.searches[name] = self._search(name)
                self.sources[name] = self.source(name, self.sources)
        self.read_somewhere = {name for source in self.sources.values() for name in source.reads}
        self.model(Scope(), self.sources)
        for name, (scope, analysis) in study.analyses.items():
            self._check_analysis(name, scope, analysis)

    def source(self, name: str, own: Mapping[str, Model]) -> Source:
        spec = self.study.surrogates[name]
        if spec.data is not None:
            return self.sources.get(name) or TableSource(name, spec, self.builder.folder)
        with within("of"):
            chain = self.builder.chain(spec.of, own)
        return (SwappedSource if spec.swap else SimulatedSource)(name, spec, chain, self.variables)

    def model(self, scope: Scope, own: Mapping[str, Model]) -> Model | None:
        """The model of an analysis: its own steps, else the study's."""
        steps = self.study.model if scope.model is None else scope.model
        with within("model"):
            return self.builder.chain(steps, own) if steps else None

    def analysis(self, scope: AnalysisScope, analysis: Analysis, own: Mapping[str, Model]) -> Analysis:
        """The analysis, with the models among its settings built."""
        if not scope.derived:
            return analysis
        with within("derived"):
            return analysis.model_copy(update={"derived": self.builder.chain(scope.derived, own)})

    def variables_of(self, scope: Scope) -> Variables:
        """The study's variables, with those of an analysis in place of their namesakes."""
        if not scope.variables and scope.correlation is None:
            return self.variables
        merged = self.study.variables | scope.variables
        inherited = [
            pair for pair in self.variables.correlation if not any(isinstance(merged[name], float) for name in pair[:2])
        ]
        return Variables(merged, inherited if scope.correlation is None else scope.correlation)

    def _check_analysis(self, name: str, scope: AnalysisScope, analysis: Analysis) -> None:
        try:
            analysis = self.analysis(scope, analysis, self.sources)
            if scope.posterior is not None:
                with within("posterior"):
                    self._check_posterior(name, scope, analysis)
            response = analysis.prepare(self.model(scope, self.sources), self.variables_of(scope))
        except InputError as error:
            if scope.model is not None or error.place[:1] != ("model",):
                error.place = ("analyses", name, *error.place)
            raise
        self.read_somewhere.update(response.reads, analysis.other_reads())

    def _check_posterior(self, name: str, scope: AnalysisScope, analysis: Analysis) -> None:
        earlier = dict(itertools.takewhile(lambda item: item[0] != name, self.study.analyses.items()))
        calibrations = {key: pair for key, pair in earlier.items() if isinstance(pair[1], Calibration)}
        if scope.posterior not in calibrations:
            raise InputError(unknown("earlier calibration", scope.posterior, calibrations))
        if isinstance(analysis, Calibration):
            raise InputError("list all observations in one calibration.")
        its_scope, calibration = calibrations[scope.posterior]
        priors = self.variables_of(its_scope).random
        self.variables_of(scope).check_updatable({key: priors[key] for key in calibration.update})

    def _search(self, name: str) -> Search:
        spec = self.study.surrogates[name]
        known = hyperparameters(spec.families)
        for key in spec.params:
            if key not in known:
                raise InputError(unknown("hyperparameter", key, known), ("params", key))
        try:
            return Search(spec.families, spec.params, trials=spec.trials, seed=self.study.seed)
        except SurrogateError as error:
            raise InputError(str(error), ("params",)) from None
