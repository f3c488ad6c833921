"""One trial of a search. It needs only the trials before it, so it can run in any process."""

import math
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from ..errors import DivergenceError, NoJumpWarning, SurrogateError
from ..families import FAMILIES
from ..families.base import Checkpoint, Family, Range
from ..forms.layout import Layout
from ..scores import AnySplit, CensoredSplit, cost, rows_of
from .fitting import fit

FOLDS = 5
_RANDOM_TRIALS = 6  # before the sampler starts to follow the best ones
_ITERATIONS_BEFORE_PRUNING = 100
_TRIES_FOR_A_NEW_POINT = 20
_HOPELESS = 10  # times the best trial's cost on the same folds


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
    fold_costs: list[float] = field(default_factory=list)
    started_s: float = field(default=0.0, compare=False)  # since 1970
    ended_s: float = field(default=0.0, compare=False)
    note_kind: str = ""  # the kind of warning that a winner's note is; earlier releases stored none

    @classmethod
    def of(cls, frozen: FrozenTrial) -> Self:
        record = frozen.user_attrs["trial"]
        return cls(**record | {"history": [Checkpoint(*point) for point in record["history"]]})


@dataclass(frozen=True)
class Task:
    """What all trials of a search share. Without `validation`, they cross-validate."""

    families: Sequence[str]
    fixed: Mapping[str, Any]
    seed: int
    training: AnySplit
    validation: AnySplit | None
    layout: Layout = field(default_factory=Layout)

    def folds(self, count: int | None = None) -> list[tuple[AnySplit, AnySplit]]:
        """Pairs of rows to fit and rows to judge on; a `count` of them parts the training rows. Runs stay together."""
        if self.validation is not None and count is None:
            return [(self.training, self.validation)]
        run = self.layout.runs(self.training.inputs)
        fold = np.random.default_rng(self.seed).permutation(run.max() + 1)[run] % (count or FOLDS)
        return [(rows_of(self.training, fold != at), rows_of(self.training, fold == at)) for at in np.unique(fold)]

    def forms(self, family: str) -> list[dict[str, str]]:
        """The ways to pose the problem to a family, the most promising first."""
        curves = ["aligned modes", "modes", "input"][:: -1 if FAMILIES[family].needs_many_rows else 1]
        if isinstance(self.training, CensoredSplit):  # a mode spans exact values and bounds alike
            curves = ["input"]
        forms = [{}] if self.layout.along is None else [{"curves": each} for each in curves]
        if self.layout.base_columns:
            forms = [form | {"base": use} for use in ("scaled", "input") for form in forms]
        return [form for form in forms if form.get("base") != "input" or form.get("curves", "input") == "input"]

    def estimator(self, trial: Trial) -> Family:
        return self.layout.estimator(trial.family, trial.params)

    def propose(self, family: str, choose: Callable[[str, Any], Any]) -> dict[str, Any]:
        """The hyperparameters left free, each from `choose`."""
        chosen: dict[str, Any] = {}

        def suggest(name: str, space: Range | tuple[Any, ...]) -> Any:
            return self.fixed[name] if name in self.fixed else chosen.setdefault(name, choose(name, space))

        (rows, inputs), forms = self.training.inputs.shape, self.forms(family)
        if forms != [{}]:
            chosen["form"] = choose("form", tuple(map(form_name, forms)))
        FAMILIES[family].propose(suggest, rows, inputs - self.layout.base_columns)
        outputs = np.vstack([each.outputs for each in (self.training, self.validation) if each])
        # Someone who fixes all else wants that very model, and not its exponential.
        if chosen.keys() - {"form"} and (outputs.min(axis=0) > 0).any():
            suggest("log_outputs", (False, True))
        return chosen

    def attempt(
        self, number: int, earlier: Sequence[FrozenTrial], start: dict[str, Any] | None
    ) -> tuple[FrozenTrial, Family | None]:
        """The trial that follows from `earlier` ones, and its estimator if that was fitted to all training rows."""
        started_s = time.time()
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        seed = int(np.random.SeedSequence([self.seed, number]).generate_state(1)[0])
        study = optuna.create_study(
            sampler=optuna.samplers.TPESampler(seed=seed, n_startup_trials=_RANDOM_TRIALS, multivariate=False),
            pruner=optuna.pruners.MedianPruner(n_startup_trials=1, n_warmup_steps=_ITERATIONS_BEFORE_PRUNING),
        )
        study.add_trials(earlier)
        if start is not None:
            study.enqueue_trial(start)
        for tries in range(_TRIES_FOR_A_NEW_POINT):
            asked = study.ask()
            family, settings = self._ask(asked)
            twin = next((each for each in earlier if each.params == asked.params), None)
            if twin is None:
                break
            study.sampler = optuna.samplers.RandomSampler((seed + tries) % 2**32)
        trial = Trial(number, family, settings)
        estimator = self.estimator(trial)
        if twin is None:
            self._judge(estimator, trial, asked, [Trial.of(each) for each in earlier])
        else:
            trial = replace(Trial.of(twin), number=number)
        trial.started_s, trial.ended_s = started_s, time.time()
        asked.set_user_attr("trial", asdict(trial))
        state = {"complete": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}[trial.state]
        frozen = study.tell(asked, trial.validation_cost if trial.state == "complete" else None, state)
        return frozen, estimator if trial.state == "complete" and hasattr(estimator, "arrays_") else None

    def _ask(self, asked: optuna.Trial) -> tuple[str, dict[str, Any]]:
        family = asked.suggest_categorical("family", self.families)
        searched = self.propose(family, lambda name, space: _suggest(asked, f"{family}.{name}", space))
        form = next(each for each in self.forms(family) if form_name(each) == searched.get("form", ""))
        return family, configured(family, {"random_state": self.seed, **searched, **self.fixed}).get_params() | form

    def _judge(self, estimator: Family, trial: Trial, asked: optuna.Trial, earlier: Sequence[Trial]) -> None:
        def on_checkpoint(checkpoint: Checkpoint) -> None:
            trial.history.append(checkpoint)
            trial.training_cost, trial.validation_cost = checkpoint.training_cost, checkpoint.validation_cost
            if estimator.prunable and checkpoint.validation_cost is not None:
                asked.report(checkpoint.validation_cost, checkpoint.iteration)
                if asked.should_prune():
                    raise optuna.TrialPruned

        costs: list[list[float]] = []
        leader, folds = best_of(earlier), self.folds()
        try:
            with warnings.catch_warnings(record=True, action="always", category=ConvergenceWarning) as caught:
                for part, held_out in folds:
                    # Among other families, one regime would only repeat the Gaussian process.
                    is_rival = len(self.families) > 1 and not costs
                    warnings.simplefilter("error" if is_rival else "always", NoJumpWarning)
                    fitted = fit(
                        estimator if self.validation else clone(estimator),
                        part,
                        held_out,
                        None if costs else on_checkpoint,
                    )
                    with threadpool_limits(1):
                        costs.append([cost(fitted, rows, self.training) for rows in (part, held_out)])
                    if not math.isfinite(np.sum(costs)):
                        raise DivergenceError("the fitted surrogate's predictions are not finite.")
                    trial.training_cost, trial.validation_cost = np.mean(costs, axis=0).tolist()
                    trial.fold_costs.append(costs[-1][1])
                    if len(costs) < len(folds) and _is_hopeless(trial, leader):
                        raise optuna.TrialPruned
            said = [item for item in caught if item.category in (ConvergenceWarning, NoJumpWarning)]
            if sum(item.category is NoJumpWarning for item in said) < len(folds):
                said = [item for item in said if item.category is ConvergenceWarning]
            trial.note = " ".join(dict.fromkeys(str(item.message) for item in said))
            has_converged = all(item.category is NoJumpWarning for item in said)
            trial.note_kind = "" if not said else "no_jump" if has_converged else "not_converged"
        except optuna.TrialPruned:
            trial.state = "pruned"
        except NoJumpWarning:
            trial.state, trial.note = "pruned", "No jump was found."
        except SurrogateError as error:
            trial.state, trial.note = "failed", str(error)


def _is_hopeless(trial: Trial, leader: Trial | None) -> bool:
    """Racing: a slow family stops at the fold where it can no longer win, or lags far behind."""
    if leader is None or not leader.fold_costs or FAMILIES[trial.family].is_quick:
        return False
    lead = leader.fold_costs
    return sum(trial.fold_costs) > min(sum(lead), _HOPELESS * sum(lead[: len(trial.fold_costs)]))


def best_of(trials: Sequence[Trial]) -> Trial | None:
    complete = (trial for trial in trials if trial.state == "complete")
    return min(complete, key=lambda trial: (trial.validation_cost or 0.0, trial.number), default=None)


def form_name(form: Mapping[str, str]) -> str:
    return ", ".join(f"{key} {value}" for key, value in form.items())


def configured(family: str, settings: Mapping[str, Any]) -> Family:
    """An estimator with those of `settings` that its family has."""
    return Layout().estimator(family, settings)


def _suggest(trial: optuna.Trial, name: str, space: Range | tuple[Any, ...]) -> Any:
    if not isinstance(space, Range):
        return trial.suggest_categorical(name, space)
    if space.whole:
        return trial.suggest_int(name, int(space.low), int(space.high), log=space.log)
    return trial.suggest_float(name, space.low, space.high, log=space.log)
