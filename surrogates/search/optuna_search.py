"""An Optuna search over families and their hyperparameters, judged on validation rows alone."""

import itertools
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from typing import Any

import optuna
from optuna.trial import FrozenTrial
from sklearn.exceptions import ConvergenceWarning

from ..errors import SurrogateError
from ..families import FAMILIES
from ..families.base import Family, Range
from ..scores import Split
from .trial import Task, Trial, configured, fit


@dataclass(frozen=True)
class SearchResult:
    """The fitted winner, its trial, all trials, the best complete trial of each family, and what they shared."""

    estimator: Family
    winner: Trial
    trials: list[Trial]
    best_of_family: dict[str, Trial]
    task: Task


class Search:
    """Finds the family and hyperparameters with the lowest validation cost.

    Parameters
    ----------
    families
        Names of the families to search; all of them by default. Among several, those too slow for the rows drop out.
    fixed
        Hyperparameters to hold, in each family that has them.
    trials
        How many to reach in all, counting those already in the storage.
    parallel
        How many may run at once. A trial learns from those at least this far before it, wherever they ran.
    """

    def __init__(
        self,
        families: Sequence[str] = tuple(FAMILIES),
        fixed: Mapping[str, Any] | None = None,
        *,
        trials: int = 20,
        seed: int = 0,
        parallel: int = 4,
    ) -> None:
        self.families, self.fixed, self.trials = list(families), dict(fixed or {}), trials
        self.seed, self.parallel = seed, parallel
        if not self.families or not set(self.families) <= set(FAMILIES):
            raise SurrogateError(f"families must be among {', '.join(FAMILIES)}, not {self.families}.")
        if unheard_of := self.fixed.keys() - set(hyperparameters(self.families)):
            raise SurrogateError(f"no family searched has the hyperparameter {min(unheard_of)!r}.")
        if min(trials, parallel) < 1:
            raise SurrogateError(f"a search needs at least 1 trial, not {min(trials, parallel)}.")
        for family in self.families:
            configured(family, self.fixed).check_params()

    def run(
        self,
        training: Split,
        validation: Split | None,
        storage: str | None = None,
        on_trial: Callable[[Trial], None] = lambda trial: None,
        executor: Executor | None = None,
    ) -> SearchResult:
        """Search, or go on with the search in the Optuna `storage` URL, which one search may use at a time.

        Without `validation` it cross-validates. The trials are the same with any `executor`, and after any stop.
        """
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        quick = [name for name in self.families if len(training.inputs) <= FAMILIES[name].searched_up_to_rows]
        task = Task(quick or self.families, self.fixed, self.seed, training, validation)
        study, starts = optuna.create_study(storage=storage, study_name="search", load_if_exists=True), _starts(task)
        count = self.trials if any(len(start) > 1 for start in starts) else min(self.trials, len(starts))
        done = {number: each for each in study.trials if (number := Trial.of(each).number) < count}
        trials = {number: Trial.of(each) for number, each in done.items()}
        fitted: dict[int, Family] = {}

        def record(frozen: FrozenTrial, estimator: Family | None) -> None:
            study.add_trial(frozen)
            trial = Trial.of(frozen)
            done[trial.number], trials[trial.number] = frozen, trial
            if estimator is not None and trial is _best(list(trials.values())):
                fitted.clear()
                fitted[trial.number] = estimator
            on_trial(trial)

        waiting, running = [number for number in range(count) if number not in done], set[Future[Any]]()
        while waiting or running:
            seen = range(waiting[0] - self.parallel + 1) if waiting else None
            if seen is not None and all(number in done for number in seen):
                number = waiting.pop(0)
                arguments = number, [done[at] for at in seen], starts[number] if number < len(starts) else None
                if executor is None or count == 1:
                    record(*task.attempt(*arguments))
                else:
                    running.add(executor.submit(task.attempt, *arguments))
            else:
                finished, running = wait(running, return_when=FIRST_COMPLETED)
                for future in finished:
                    record(*future.result())
        return _result(task, [trials[number] for number in range(count)], fitted)


def hyperparameters(families: Sequence[str]) -> list[str]:
    """The names that `fixed` may hold for these families."""
    return sorted({name for family in families for name in FAMILIES[family]().get_params()})


def _result(task: Task, trials: list[Trial], fitted: dict[int, Family]) -> SearchResult:
    winner = _best(trials)
    if winner is None:
        raise SurrogateError(f"no trial gave a surrogate. The last: {trials[-1].note}")
    if winner.number not in fitted:
        last = {} if task.validation else FAMILIES[winner.family].after_cross_validation
        estimator = configured(winner.family, {**winner.params, **last, **task.fixed})
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            fitted[winner.number] = fit(estimator, task.training, task.validation)
    by_family = {name: _best([trial for trial in trials if trial.family == name]) for name in task.families}
    return SearchResult(fitted[winner.number], winner, trials, {k: v for k, v in by_family.items() if v}, task)


def _starts(task: Task) -> list[dict[str, Any]]:
    """The first trials, which take the families in turn."""

    def within_space(family: str, start: Mapping[str, Any]) -> dict[str, Any]:
        wanted = {**FAMILIES[family]().get_params(), **start}

        def choose(name: str, space: Range | tuple[Any, ...]) -> Any:
            return min(max(wanted[name], space.low), space.high) if isinstance(space, Range) else wanted[name]

        return {"family": family, **{f"{family}.{name}": value for name, value in task.propose(family, choose).items()}}

    queues = [[within_space(family, start) for start in FAMILIES[family].starts] for family in task.families]
    starts: list[dict[str, Any]] = []
    for start in itertools.chain.from_iterable(itertools.zip_longest(*queues)):
        if start is not None and start not in starts:
            starts.append(start)
    return starts


def _best(trials: Sequence[Trial]) -> Trial | None:
    complete = (trial for trial in trials if trial.state == "complete")
    return min(complete, key=lambda trial: (trial.validation_cost or 0.0, trial.number), default=None)
