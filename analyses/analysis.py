"""What all analyses share: settings, the check of their columns, and the count of model runs and flags."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints

from datagen.chain import Chain
from datagen.errors import InputError, nearest, suggestion, within
from datagen.execution import Progress, no_progress
from datagen.formula import Formula, FormulaModel
from datagen.joint import Variables
from datagen.model import Columns, Evaluation, Model, Tally
from datagen.python_model import PythonModel
from datagen.settings import Settings, Whole

from .flips import FEWEST_RUNS
from .results import Result


def _number_as_text(value: Any) -> Any:
    return repr(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


FormulaText = Annotated[str, BeforeValidator(_number_as_text), AfterValidator(lambda text: Formula(text).text)]
ColumnName = Annotated[str, StringConstraints(pattern=r"^[^`]+$")]


class Response:
    """A model with its variables, followed by the analysis's own formulas. It counts every row and flag."""

    def __init__(self, model: Model | None, variables: Variables, formulas: Mapping[str, str]) -> None:
        self.variables, self.tally, self.runs = variables, Tally(), 0
        self._formulas = {key: FormulaModel({key: text}) for key, text in formulas.items()}
        self.model = model
        self.truth: Response | None = None  # the same with the true model, if the settings call for that

    def require(self, extra: list[str]) -> None:
        """Raise if a step or formula needs a column that nothing gives, as far as that shows without a run."""
        available = [*self.variables.names, *extra]
        if self.model is not None:
            with within("model"):
                self.model.require(available)
            if self.model.outputs is None:
                return
            available += self.model.outputs
        self._require_for_formulas(available)

    @property
    def reads(self) -> tuple[str, ...]:
        return Chain([*filter(None, [self.model]), *self._formulas.values()]).reads

    @property
    def random_reads(self) -> list[str]:
        """The random variables that have a bearing on the formulas, as far as names show."""
        return [name for name in self.variables.random if name in self.reads]

    def unread(self, extra: list[str], used_elsewhere: Collection[str]) -> list[str]:
        """A warning for each variable that has no effect, as when an optional input is misspelt."""
        names, reads = list(dict.fromkeys([*self.variables.names, *extra])), self.reads
        messages = []
        for name in names:
            if name not in reads and name not in used_elsewhere:
                match = nearest(name, [read for read in reads if read not in names])
                hint = f" Did you mean {match!r}?" if match else ""
                messages.append(f"The variable {name!r} has no effect: nothing in this analysis reads it.{hint}")
        return messages

    def __call__(self, columns: Columns, *, searching: bool = False) -> Evaluation:
        """The value of each formula, by its key. Flags are not counted while `searching`: no result rests on them."""
        rows = len(next(iter(columns.values())))
        self.runs += rows
        evaluation = self.model.evaluate(columns, rows) if self.model else Evaluation({})
        known = {**columns, **evaluation.outputs}
        self._require_for_formulas(list(known))
        outputs = {key: formula.evaluate(known, rows).outputs[key] for key, formula in self._formulas.items()}
        result = Evaluation(outputs, evaluation.flags)
        if not searching:
            self.tally.add(result)
        return result

    def _require_for_formulas(self, available: list[str]) -> None:
        for key, formula in self._formulas.items():
            for name in formula.inputs:
                if name not in available:
                    raise InputError(
                        f"no variable or step gives the column {name!r}. {suggestion(name, available)}",
                        (key.partition(" ")[0],),
                    )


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

    def other_models(self) -> list[Model]:
        """Models among its settings."""
        return []

    def other_reads(self) -> set[str]:
        """Columns that its settings read, besides those of `formulas`."""
        return {name for model in self.other_models() for name in model.reads}

    @property
    def wants_truth(self) -> bool:
        """Whether it would run the true model behind its surrogates."""
        return False

    def prepare(self, model: Model | None, variables: Variables) -> Response:
        """The response to analyse, checked without running the model."""
        if not variables.random:
            raise InputError("an analysis needs at least one random variable. Add one under `variables`.")
        response = Response(model, variables, self.formulas())
        response.require(self.supplied())
        return response

    def run(
        self,
        model: Model | Callable[..., Mapping[str, np.ndarray]] | None,
        variables: Variables | Mapping[str, Any],
        *,
        seed: int,
        progress: Progress = no_progress,
        used_elsewhere: Collection[str] = (),
        truth: Model | Callable[..., Mapping[str, np.ndarray]] | None = None,
    ) -> Result:
        """Analyse a model, a function, or with None the variables themselves.

        The samples depend on the variables and the seed alone, so two models can be compared on the same ones.
        A variable that nothing reads gets a warning, unless it is among `used_elsewhere`.
        `truth` is the model that `model` stands in for, which `verify` and active learning run.
        """
        model, truth = (
            each if each is None or isinstance(each, Model) else PythonModel(each) for each in (model, truth)
        )
        response = self.prepare(model, variables if isinstance(variables, Variables) else Variables(variables))
        if self.wants_truth and truth is not None:
            response.truth = self.prepare(truth, response.variables)
        elif self.wants_truth and model is not None and model.surrogates:
            raise InputError(f"this needs the true model behind {model.surrogates[0][0]}. Pass it as `truth`.")
        result = self.analyse(response, seed, progress)
        if response.truth is not None:
            result.values["true_model_runs"] = response.truth.runs
            result.warnings += [f"In the true model, {text}" for text in response.truth.tally.warnings()]
        result.tally, result.model_runs = response.tally, response.runs
        used_elsewhere = {*used_elsewhere, *self.other_reads()}
        result.warnings += [*response.tally.warnings(), *response.unread(self.supplied(), used_elsewhere)]
        used = dict.fromkeys(pair for each in (model, *self.other_models()) if each for pair in each.surrogates)
        for name, _ in used:
            versions = [version for other, version in used if other == name]
            result.surrogates[name] = versions[0] if len(versions) == 1 else versions
        return result


class Verifiable(Analysis):
    """An analysis that can spend up to `verify` true runs on correcting for its surrogates' error."""

    verify: Whole | None = Field(default=None, ge=FEWEST_RUNS, le=1_000_000)

    @property
    def wants_truth(self) -> bool:
        return self.verify is not None
