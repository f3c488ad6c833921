"""What all analyses share: settings, and the way from a model and variables to a result."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints

from datagen.errors import InputError
from datagen.models.formula import Formula
from datagen.models.protocol import Model
from datagen.models.python_function import PythonModel
from datagen.runs.batches import Progress, no_progress
from datagen.runs.workers import THIS_PROCESS, Workers
from datagen.settings import Number, Settings, Whole
from datagen.variables.building import Building
from datagen.variables.joint import Variables

from .doubts.flags import flag_doubts, true_run_doubts
from .doubts.requirements import Requirement
from .doubts.variables import variable_doubts
from .response import Response
from .results import Quantity, Result

FEWEST_RUNS = 20  # of `verify`
_FITTED_POSTERIOR = (
    "This rests on a density fitted to the calibration's draws. Its error is not in the intervals, and beyond about "
    "1e-3 its tails may be far off. `reliability` with method: auto weights by the true likelihood."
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


class Analysis(Settings):
    """The settings of one analysis. A kind implements `formulas` and `analyse`."""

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
    def wants_truth(self) -> bool:
        """Whether it would run the true model behind its surrogates."""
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
        response = Response(model, variables, self.formulas(), self.if_failed, truth)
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
    ) -> Result:
        """Analyse a model, a function, or with None the variables themselves.

        The samples depend on the variables and the seed alone, so two models can be compared on the same ones.
        A variable that nothing reads gets a warning, unless it is among `used_elsewhere`.
        `truth` is the model that `model` stands in for, which `verify` and active learning run.
        `workers` share the curves of a long grid, with the same results.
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
        result = self.analyse(response, seed, progress)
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
        used = dict.fromkeys(pair for each in (model, *self.other_models()) if each for pair in each.surrogates)
        for name, _ in used:
            versions = [version for other, version in used if other == name]
            result.surrogates[name] = versions[0] if len(versions) == 1 else versions
        return result


class ColumnAnalysis(Analysis):
    """An analysis of the values of columns. A run that gave no result counts as the value `failed_runs`."""

    failed_runs: Number | None = None

    @property
    def if_failed(self) -> float | None:
        return self.failed_runs


class Verifiable(Analysis):
    """An analysis that can spend up to `verify` true runs on correcting for its surrogates' error."""

    verify: Whole | None = Field(default=None, ge=FEWEST_RUNS, le=1_000_000)

    @property
    def wants_truth(self) -> bool:
        return self.verify is not None
