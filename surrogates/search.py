"""An Optuna search over families and their hyperparameters, judged on validation rows alone."""

import itertools
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Self

import numpy as np
import optuna
from optuna.trial import TrialState
from sklearn.exceptions import ConvergenceWarning

from .errors import DivergenceError, SurrogateError
from .families import FAMILIES
from .family import Checkpoint, Family, Range
from .scores import Split, cost

_RANDOM_TRIALS = 6  # before the sampler starts to follow the best ones
_ITERATIONS_BEFORE_PRUNING = 100


@dataclass
class Trial:
    """One attempt. `note` says why it failed, or that it stopped short of convergence."""

    number: int
    family: str
    params: dict[str, Any]
    state: Literal["complete", "pruned", "failed"] = "complete"
    training_cost: float | None = None
    validation_cost: float | None = None
    history: list[Checkpoint] = field(default_factory=list)
    note: str = ""

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        return cls(**record | {"history": [Checkpoint(*point) for point in record["history"]]})


@dataclass(frozen=True)
class SearchResult:
    """The fitted winner, its trial, all trials, and the best complete trial of each family."""

    estimator: Family
    winner: Trial
    trials: list[Trial]
    best_of_family: dict[str, Trial]


class Search:
    """Finds the family and hyperparameters with the lowest validation cost.

    Parameters
    ----------
    families
        Names of the families to search; all of them by default.
    fixed
        Hyperparameters to hold, in each family that has them.
    trials
        How many to reach in all, counting those already in the storage.
    """

    def __init__(
        self,
        families: Sequence[str] = tuple(FAMILIES),
        fixed: Mapping[str, Any] | None = None,
        *,
        trials: int = 20,
        seed: int = 0,
    ) -> None:
        self.families, self.fixed, self.trials, self.seed = list(families), dict(fixed or {}), trials, seed
        if not self.families or not set(self.families) <= set(FAMILIES):
            raise SurrogateError(f"families must be among {', '.join(FAMILIES)}, not {self.families}.")
        if unheard_of := self.fixed.keys() - set(hyperparameters(self.families)):
            raise SurrogateError(f"no family searched has the hyperparameter {min(unheard_of)!r}.")
        if trials < 1:
            raise SurrogateError(f"a search needs at least 1 trial, not {trials}.")
        for family in self.families:
            self._estimator(family, {}).check_params()

    def run(
        self,
        training: Split,
        validation: Split,
        storage: str | None = None,
        on_trial: Callable[[Trial], None] = lambda trial: None,
    ) -> SearchResult:
        """Search, or go on with the search in the Optuna `storage` URL, which one search may use at a time.

        A resumed search makes the same trials as one that was never stopped.
        """
        study = _open_study(storage)
        records = [past.user_attrs["trial"] for past in study.trials if "trial" in past.user_attrs]
        trials = [Trial.from_record(record) for record in records[: self.trials]]
        starts, anything_to_search = self._starts(*training.inputs.shape)
        fitted: dict[int, Family] = {}
        for number in range(len(trials), self.trials if anything_to_search else min(self.trials, len(starts))):
            # A sampler's random state is not stored, so each trial has its own.
            seed = int(np.random.SeedSequence([self.seed, number]).generate_state(1)[0])
            study.sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=_RANDOM_TRIALS, multivariate=False)
            if number < len(starts) and not study.get_trials(states=[TrialState.WAITING]):
                study.enqueue_trial(starts[number])
            trial, estimator = self._attempt(study, number, training, validation)
            trials.append(trial)
            if trial is _best(trials):
                fitted = {number: estimator}
            on_trial(trial)
        winner = _best(trials)
        if winner is None:
            raise SurrogateError(f"no trial gave a surrogate. The last: {trials[-1].note}")
        if winner.number not in fitted:
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                fitted[winner.number] = fit(FAMILIES[winner.family](**winner.params), training, validation)
        by_family = {name: _best([trial for trial in trials if trial.family == name]) for name in self.families}
        return SearchResult(fitted[winner.number], winner, trials, {k: v for k, v in by_family.items() if v})

    def _estimator(self, family: str, searched: Mapping[str, Any]) -> Family:
        estimator = FAMILIES[family]()
        settings = {"random_state": self.seed, **searched, **self.fixed}
        return estimator.set_params(**{name: settings[name] for name in estimator.get_params().keys() & settings})

    def _propose(self, family: str, rows: int, inputs: int, choose: Callable[[str, Any], Any]) -> dict[str, Any]:
        chosen: dict[str, Any] = {}

        def suggest(name: str, space: Range | tuple[Any, ...]) -> Any:
            return self.fixed[name] if name in self.fixed else chosen.setdefault(name, choose(name, space))

        FAMILIES[family].propose(suggest, rows, inputs)
        return chosen

    def _starts(self, rows: int, inputs: int) -> tuple[list[dict[str, Any]], bool]:
        """The first trials, which take the families in turn, and whether any hyperparameter is left free."""

        def within_space(family: str, start: Mapping[str, Any]) -> dict[str, Any]:
            wanted = {**FAMILIES[family]().get_params(), **start}

            def choose(name: str, space: Range | tuple[Any, ...]) -> Any:
                return min(max(wanted[name], space.low), space.high) if isinstance(space, Range) else wanted[name]

            chosen = self._propose(family, rows, inputs, choose)
            return {"family": family, **{f"{family}.{name}": value for name, value in chosen.items()}}

        queues = [[within_space(family, start) for start in FAMILIES[family].starts] for family in self.families]
        starts: list[dict[str, Any]] = []
        for start in itertools.chain.from_iterable(itertools.zip_longest(*queues)):
            if start is not None and start not in starts:
                starts.append(start)
        return starts, any(len(start) > 1 for start in starts)

    def _attempt(self, study: optuna.Study, number: int, training: Split, validation: Split) -> tuple[Trial, Family]:
        asked = study.ask()
        family = asked.suggest_categorical("family", self.families)
        rows, inputs = training.inputs.shape
        searched = self._propose(family, rows, inputs, lambda name, space: _suggest(asked, f"{family}.{name}", space))
        estimator = self._estimator(family, searched)
        trial = Trial(number, family, estimator.get_params())

        def on_checkpoint(checkpoint: Checkpoint) -> None:
            trial.history.append(checkpoint)
            trial.training_cost, trial.validation_cost = checkpoint.training_cost, checkpoint.validation_cost
            if estimator.prunable and checkpoint.validation_cost is not None:
                asked.report(checkpoint.validation_cost, checkpoint.iteration)
                if asked.should_prune():
                    raise optuna.TrialPruned

        try:
            with warnings.catch_warnings(record=True, action="always", category=ConvergenceWarning) as caught:
                fit(estimator, training, validation, on_checkpoint)
            trial.note = " ".join(str(item.message) for item in caught if item.category is ConvergenceWarning)
            costs = cost(estimator, training, training), cost(estimator, validation, training)
            if not math.isfinite(sum(costs)):
                raise DivergenceError("the fitted surrogate's predictions are not finite.")
            trial.training_cost, trial.validation_cost = costs
        except optuna.TrialPruned:
            trial.state = "pruned"
        except SurrogateError as error:
            trial.state, trial.note = "failed", str(error)
        asked.set_user_attr("trial", asdict(trial))
        _tell(study, asked.number, trial)
        return trial, estimator


def hyperparameters(families: Sequence[str]) -> list[str]:
    """The names that `fixed` may hold for these families."""
    return sorted({name for family in families for name in FAMILIES[family]().get_params()})


def fit(estimator: Family, training: Split, validation: Split, on_checkpoint: Any = None) -> Family:
    return estimator.fit(*training, X_val=validation.inputs, y_val=validation.outputs, on_checkpoint=on_checkpoint)


def _open_study(storage: str | None) -> optuna.Study:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    pruner = optuna.pruners.MedianPruner(n_startup_trials=1, n_warmup_steps=_ITERATIONS_BEFORE_PRUNING)
    study = optuna.create_study(storage=storage, study_name="search", pruner=pruner, load_if_exists=True)
    for interrupted in study.get_trials(states=[TrialState.RUNNING]):
        # Its record is written just before its end; one that got that far is finished here.
        record = interrupted.user_attrs.get("trial")
        _tell(study, interrupted.number, record and Trial.from_record(record))
    return study


def _tell(study: optuna.Study, number: int, trial: Trial | None) -> None:
    if trial is not None and trial.state == "complete":
        study.tell(number, trial.validation_cost)
    else:
        study.tell(number, state=TrialState.PRUNED if trial and trial.state == "pruned" else TrialState.FAIL)


def _suggest(trial: optuna.Trial, name: str, space: Range | tuple[Any, ...]) -> Any:
    if not isinstance(space, Range):
        return trial.suggest_categorical(name, space)
    if space.whole:
        return trial.suggest_int(name, int(space.low), int(space.high), log=space.log)
    return trial.suggest_float(name, space.low, space.high, log=space.log)


def _best(trials: Sequence[Trial]) -> Trial | None:
    complete = (trial for trial in trials if trial.state == "complete")
    return min(complete, key=lambda trial: trial.validation_cost or 0.0, default=None)
