"""What all analyses share: settings, and the way from a model and variables to a result."""

import functools
from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints

from datagen.by_hand.batches import rationed
from datagen.doubts.record import Doubt
from datagen.errors import InputError
from datagen.models.declaration import Method
from datagen.models.formula import Formula
from datagen.models.protocol import Model
from datagen.models.python_function import PythonModel
from datagen.runs.batches import Progress, no_progress
from datagen.runs.workers import THIS_PROCESS, Workers
from datagen.settings import Number, Settings, Whole
from datagen.variables.building import Building
from datagen.variables.joint import Variables
from datagen.wiring.slips import formula_slips, slips
from datagen.wiring.trace import trace
from datagen.wiring.traced import Column

from .collapses import AsValue, CollapseRule
from .doubts.alternatives import measured
from .doubts.flags import flag_doubts, true_run_doubts
from .doubts.probe import Probe
from .doubts.requirements import Requirement
from .doubts.variables import variable_doubts
from .response import Response
from .results import Quantity, Result

FEWEST_RUNS = 20  # of `verify`
ONLY_A_DISTRIBUTION = "only a distribution without `samples`, `method`, `data` and `posterior` takes it."
_FITTED_POSTERIOR = Doubt(
    "fitted_posterior",
    "This rests on a density fitted to the calibration's draws. Its error is not in the intervals, and beyond about "
    "1e-3 its tails may be far off. `reliability` with method: auto weights by the true likelihood.",
)


def _number_as_text(value: Any) -> Any:
    return repr(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


FormulaText = Annotated[
    str,
    BeforeValidator(_number_as_text, json_schema_input_type=str | float),
    AfterValidator(lambda text: Formula(text).text),
]
ColumnName = Annotated[str, StringConstraints(pattern=r"^[^`]+$")]
ModelOrFunction = Model | Callable[..., Mapping[str, np.ndarray]]


def _as_model(given: ModelOrFunction | None) -> Model | None:
    return given if given is None or isinstance(given, Model) else PythonModel(given)


class RunCount(NamedTuple):
    """The runs that an analysis will make. `rows` is None where only running tells, and a limit if `is_most`."""

    rows: int | None = None
    is_most: bool = False
    remark: str = ""


class Analysis(Settings):
    """The settings of one analysis. A kind implements `formulas` and `analyse`.

    Attributes
    ----------
    revision
        Raised by its author whenever the same settings come to give other results, so that none is reused.
    figure_rank
        Of several analyses, that with the lowest gives a report its first figure. With None, it never does.
    """

    revision: ClassVar[int] = 1
    figure_rank: ClassVar[int | None] = 10

    @abstractmethod
    def formulas(self) -> dict[str, str]:
        """The formula behind each key of the settings that the analysis evaluates on the model's columns.

        Several for one key are told apart by what follows a space.
        """

    @abstractmethod
    def analyse(self, response: Response, seed: int, progress: Progress) -> Result:
        """The result, without the counts and warnings that `run` adds."""

    def supplied(self) -> list[str]:
        """Columns that the analysis sets itself."""
        return []

    def setting_names(self) -> list[str]:
        """Those of `supplied` that tell its `Result.quantities` apart."""
        return []

    def requirements(self) -> list[Requirement]:
        return []

    def targets(self) -> list[str]:
        """Each requirement, target and cap, in words."""
        return [each.words for each in self.requirements()]

    def equations(self) -> tuple[Method, ...]:
        """How its answers follow from the model's columns, for a checker."""
        return ()

    def typical_setting(self, values: Mapping[str, Any]) -> dict[str, float]:
        """One value for each of `supplied`, given a result's `values`."""
        return {}

    def model_runs(self, design_rows: Callable[[], int | None]) -> RunCount:
        """Those of the model that it analyses. If it has `design_outputs`, `design_rows` counts its design."""
        return RunCount()

    def true_runs(self) -> RunCount:
        """Those of the model behind its surrogates."""
        return RunCount(0)

    def design_outputs(self) -> list[str]:
        """The columns that it needs on a design which can be run elsewhere. Empty if results steer its runs."""
        return []

    def design_samples(self) -> int:
        """The number of samples in that design."""
        return 0

    def updated_variables(self) -> list[str]:
        """Those that its result has a posterior of."""
        return []

    def on_rows(self, count: int) -> Self:
        """The same analysis of a user's table of rows, in place of samples."""
        raise InputError(ONLY_A_DISTRIBUTION)

    def along_curves(self, curves: Mapping[str, list[float]]) -> Self:
        """For a surrogate of curves along these inputs, which no variable sets."""
        return self

    def other_models(self) -> list[Model]:
        """Models among its settings."""
        return []

    def other_reads(self) -> set[str]:
        """Columns that its settings read, besides those of `formulas`."""
        return {name for model in self.other_models() for name in model.reads}

    @property
    def if_failed(self) -> float | None:
        """See `Response`."""
        return None

    @property
    def fails_without_result(self) -> bool:
        """Whether a run without a result counts as a failure."""
        return False

    def collapse_rule(self, variables: Variables) -> CollapseRule:
        """How a row counts in which the structure collapsed. By default it stops the analysis."""
        return CollapseRule()

    @property
    def wants_truth(self) -> bool:
        """Whether it would run the true model behind its surrogates."""
        return False

    @property
    def is_of_failure(self) -> bool:
        """Whether its formula is a limit state, and its quantities are the probabilities that this is below 0."""
        return False

    @property
    def is_judged(self) -> bool:
        """Whether its formulas are held against a limit."""
        return self.is_of_failure or bool(self.requirements())

    @property
    def runs_only_the_truth(self) -> bool:
        """Whether it makes `true_runs` and no others, with surrogates or without."""
        return False

    @property
    def has_fixed_runs(self) -> bool:
        """Whether its `model_runs` do not depend on their results, so that a solver can be run by hand for them."""
        return bool(self.design_outputs())

    @property
    def has_alike_runs(self) -> bool:
        """Whether most of its runs give the same result by design, so that the others are no outliers."""
        return False

    @property
    def takes_a_building(self) -> bool:
        return False

    @property
    def weights_a_posterior(self) -> bool:
        """Whether it weights its samples by a calibration's true likelihood."""
        return False

    def check(self, response: Response) -> None:
        """Raise if the settings do not suit the model or the variables."""

    def check_truth(self, truth: Response) -> None:
        """Raise if the settings do not suit the true model. A study asks before its first run."""

    def response_warnings(self, response: Response) -> list[str]:
        """Doubts about the values that the formulas took."""
        return []

    def prepare(self, model: Model | None, variables: Variables, truth: Response | None = None) -> Response:
        """The response to analyse, checked without running the model. `truth` is that of the true model."""
        if isinstance(variables, Building) and not self.takes_a_building:
            raise InputError(
                "only `risk` and `cost` take a whole building. Choose one row with `compartment`.", ("compartments",)
            )
        if not variables.random:
            raise InputError("an analysis needs at least one random variable. Add one under `variables`.")
        rule = truth.rule if truth else self.collapse_rule(variables)
        response = Response(model, variables, self.formulas(), self.if_failed, truth, rule)
        response.require(self.supplied())
        self.check(response)
        return response

    def run(
        self,
        model: ModelOrFunction | None,
        variables: Variables | Mapping[str, Any],
        *,
        seed: int,
        progress: Progress = no_progress,
        used_elsewhere: Collection[str] = (),
        truth: ModelOrFunction | None = None,
        workers: Workers = THIS_PROCESS,
        check_joints: bool = True,
    ) -> Result:
        """Analyse a model, a function, or with None the variables themselves.

        The samples depend on the variables and the seed alone, so two models can be compared on the same ones.
        A variable that nothing reads gets a warning, unless it is among `used_elsewhere`.
        `truth` is the model that `model` stands in for, which `verify` and active learning run.
        `workers` share the curves of a long grid, with the same results.
        Without `check_joints`, the caller looks for slips between the model's steps, as a study does.
        """
        model = _as_model(model)
        truth = _as_model(truth) if self.wants_truth else None
        variables = variables if isinstance(variables, Variables) else Variables(variables)
        response = self.prepare(model, variables, None if truth is None else self.prepare(truth, variables))
        if self.wants_truth and truth is None and model is not None and model.surrogates:
            raise InputError(f"this needs the true model behind {model.surrogates[0][0]}. Pass it as `truth`.")
        for each in filter(None, (response, response.truth)):
            each.setting_names = self.setting_names()
        response.workers = workers
        with rationed():
            result = self.analyse(response, seed, progress)
        deciding = response.truth or response
        deciding.refuse_crashes_alone()
        if deciding.tally.collapsed:
            result.values["collapsed_runs"] = deciding.tally.collapsed
            result.method += response.rule.words(deciding.tally, "true runs" if response.truth else "runs")
        result.quantities = result.quantities or [Quantity({}, verified=bool(result.values.get("verified")))]
        result.requirements = self.requirements()
        if response.truth is not None:
            result.values["true_model_runs"] = response.truth.runs
            result.method += f" The true model ran {response.truth.runs:,} times."
            result.warnings += true_run_doubts(response.truth, result.quantities)
        result.tally, result.model_runs = response.tally, response.runs
        used_elsewhere = {*used_elsewhere, *self.other_reads(), *(response.truth.reads if response.truth else ())}
        result.warnings += [
            *flag_doubts(response, result.quantities, not result.all_verified),
            *response.unread(self.supplied(), used_elsewhere),
        ]
        result.warnings += [*self.response_warnings(response), *variable_doubts(response)]
        updated = variables.posterior.priors if variables.posterior and not self.weights_a_posterior else ()
        if any(name in response.reads for name in updated):
            result.warnings.append(_FITTED_POSTERIOR)
        if model is not None:
            result.warnings += self._slips(model, variables) if check_joints else []
            result.warnings = measured(result.warnings, self.probe(variables, result, seed), lambda: truth or model)
        used = dict.fromkeys(pair for each in (model, *self.other_models()) if each for pair in each.surrogates)
        for name, _ in used:
            versions = [version for other, version in used if other == name]
            result.surrogates[name] = versions[0] if len(versions) == 1 else versions
        return result

    def probe(self, variables: Variables, result: Result, seed: int) -> Probe:
        """For measuring the doubts about one of its results."""
        respond = functools.partial(
            Response,
            variables=variables,
            formulas=self.formulas(),
            if_failed=self.if_failed,
            rule=self.collapse_rule(variables),
        )
        setting = self.typical_setting(result.values)
        return Probe(respond, variables, setting, result.quantities, self.is_of_failure, seed)

    def formula_reads(self) -> list[str]:
        """The columns that it takes from the model and the variables."""
        return [name for text in self.formulas().values() for name in Formula(text).inputs]

    def _slips(self, model: Model, variables: Variables) -> list[Doubt]:
        given = {name: Column(name, "variable", value=variables.constants.get(name)) for name in variables.names}
        traced = trace(model, given | {name: Column(name, "analysis") for name in self.supplied()})
        return [*slips(traced, self.formula_reads()), *formula_slips(traced, self.formulas(), self.is_judged)]


class ColumnAnalysis(Analysis):
    """An analysis of the values of columns. A run that gave no result counts as the value `failed_runs`."""

    failed_runs: Number | None = None

    @property
    def if_failed(self) -> float | None:
        return self.failed_runs

    def collapse_rule(self, variables: Variables) -> CollapseRule:
        if self.failed_runs is None:
            return CollapseRule("Give `failed_runs` the value that such a row is to have, such as 0 for a capacity.")
        return AsValue(self.failed_runs)


class Verifiable(Analysis):
    """An analysis that can spend up to `verify` true runs on correcting for its surrogates' error."""

    verify: Whole | None = Field(default=None, ge=FEWEST_RUNS, le=1_000_000)

    @property
    def wants_truth(self) -> bool:
        return self.verify is not None

    def true_runs(self) -> RunCount:
        return RunCount(self.verify or 0, bool(self.verify))
