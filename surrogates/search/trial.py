"""One trial of a search. It needs only the trials before it, so it can run in any process."""

import math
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

from ..errors import DivergenceError, SurrogateError
from ..families import FAMILIES
from ..families.base import Checkpoint, Family, Range
from ..scores import Split, cost

FOLDS = 5
_RANDOM_TRIALS = 6  # before the sampler starts to follow the best ones
_ITERATIONS_BEFORE_PRUNING = 100
_TRIES_FOR_A_NEW_POINT = 20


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
    def of(cls, frozen: FrozenTrial) -> Self:
        record = frozen.user_attrs["trial"]
        return cls(**record | {"history": [Checkpoint(*point) for point in record["history"]]})


def fit(estimator: Family, training: Split, validation: Split | None, on_checkpoint: Any = None) -> Family:
    """On one thread, so that the result does not depend on the number of cores."""
    held_out = {} if validation is None else {"X_val": validation.inputs, "y_val": validation.outputs}
    with threadpool_limits(1):
        return estimator.fit(*training, on_checkpoint=on_checkpoint, **held_out)


@dataclass(frozen=True)
class Task:
    """What all trials of a search share. Without `validation`, they cross-validate."""

    families: Sequence[str]
    fixed: Mapping[str, Any]
    seed: int
    training: Split
    validation: Split | None

    def folds(self) -> list[tuple[Split, Split]]:
        """Pairs of rows to fit and rows to judge on. Rows with equal inputs stay together."""
        if self.validation is not None:
            return [(self.training, self.validation)]
        group = np.unique(self.training.inputs, axis=0, return_inverse=True)[1]
        fold = np.random.default_rng(self.seed).permutation(group.max() + 1)[group] % FOLDS
        inputs, outputs = self.training
        return [
            (Split(inputs[fold != at], outputs[fold != at]), Split(inputs[fold == at], outputs[fold == at]))
            for at in np.unique(fold)
        ]

    def propose(self, family: str, choose: Callable[[str, Any], Any]) -> dict[str, Any]:
        """The hyperparameters left free, each from `choose`."""
        chosen: dict[str, Any] = {}

        def suggest(name: str, space: Range | tuple[Any, ...]) -> Any:
            return self.fixed[name] if name in self.fixed else chosen.setdefault(name, choose(name, space))

        FAMILIES[family].propose(suggest, *self.training.inputs.shape)
        outputs = np.vstack([each.outputs for each in (self.training, self.validation) if each])
        # Someone who fixes all else wants that very model, and not its exponential.
        if chosen and (outputs.min(axis=0) > 0).any():
            suggest("log_outputs", (False, True))
        return chosen

    def attempt(
        self, number: int, earlier: Sequence[FrozenTrial], start: dict[str, Any] | None
    ) -> tuple[FrozenTrial, Family | None]:
        """The trial that follows from `earlier` ones, and its estimator if that was fitted to all training rows."""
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
            family, estimator = self._ask(asked)
            twin = next((each for each in earlier if each.params == asked.params), None)
            if twin is None:
                break
            study.sampler = optuna.samplers.RandomSampler((seed + tries) % 2**32)
        trial = Trial(number, family, estimator.get_params())
        if twin is None:
            self._judge(estimator, trial, asked)
        else:
            trial = replace(Trial.of(twin), number=number)
        asked.set_user_attr("trial", asdict(trial))
        state = {"complete": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}[trial.state]
        frozen = study.tell(asked, trial.validation_cost if trial.state == "complete" else None, state)
        return frozen, estimator if trial.state == "complete" and hasattr(estimator, "arrays_") else None

    def _ask(self, asked: optuna.Trial) -> tuple[str, Family]:
        family = asked.suggest_categorical("family", self.families)
        searched = self.propose(family, lambda name, space: _suggest(asked, f"{family}.{name}", space))
        return family, configured(family, {"random_state": self.seed, **searched, **self.fixed})

    def _judge(self, estimator: Family, trial: Trial, asked: optuna.Trial) -> None:
        def on_checkpoint(checkpoint: Checkpoint) -> None:
            trial.history.append(checkpoint)
            trial.training_cost, trial.validation_cost = checkpoint.training_cost, checkpoint.validation_cost
            if estimator.prunable and checkpoint.validation_cost is not None:
                asked.report(checkpoint.validation_cost, checkpoint.iteration)
                if asked.should_prune():
                    raise optuna.TrialPruned

        costs: list[list[float]] = []
        try:
            with warnings.catch_warnings(record=True, action="always", category=ConvergenceWarning) as caught:
                for part, held_out in self.folds():
                    fitted = fit(
                        estimator if self.validation else clone(estimator),
                        part,
                        held_out,
                        None if costs else on_checkpoint,
                    )
                    with threadpool_limits(1):
                        costs.append([cost(fitted, rows, self.training) for rows in (part, held_out)])
            trial.note = " ".join(
                dict.fromkeys(str(item.message) for item in caught if item.category is ConvergenceWarning)
            )
            if not math.isfinite(np.sum(costs)):
                raise DivergenceError("the fitted surrogate's predictions are not finite.")
            trial.training_cost, trial.validation_cost = np.mean(costs, axis=0).tolist()
        except optuna.TrialPruned:
            trial.state = "pruned"
        except SurrogateError as error:
            trial.state, trial.note = "failed", str(error)


def configured(family: str, settings: Mapping[str, Any]) -> Family:
    """An estimator with those of `settings` that its family has."""
    estimator = FAMILIES[family]()
    return estimator.set_params(**{name: settings[name] for name in estimator.get_params().keys() & settings})


def _suggest(trial: optuna.Trial, name: str, space: Range | tuple[Any, ...]) -> Any:
    if not isinstance(space, Range):
        return trial.suggest_categorical(name, space)
    if space.whole:
        return trial.suggest_int(name, int(space.low), int(space.high), log=space.log)
    return trial.suggest_float(name, space.low, space.high, log=space.log)
