"""An Optuna search over families and their hyperparameters, judged on validation rows alone."""

import itertools
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass, field
from typing import Any

import optuna
from optuna.trial import FrozenTrial
from sklearn.exceptions import ConvergenceWarning

from ..errors import NoJumpWarning, SurrogateError
from ..families import FAMILIES
from ..families.base import Family, Range
from ..forms.layout import Layout
from ..scores import AnySplit
from .fitting import fit
from .sweeps import LearningCurve, swept
from .trial import Task, Trial, best_of, configured, form_name

_HELPFUL_COST_RATIO = 0.7
_FEW_ROWS_AN_INPUT = 10


@dataclass(frozen=True)
class SearchResult:
    """The fitted winner, its trial, all trials, the best complete trial of each family, and what they shared.

    `sweeps` are the learning curves over hyperparameters, of each family that has any.
    """

    estimator: Family
    winner: Trial
    trials: list[Trial]
    best_of_family: dict[str, Trial]
    task: Task
    sweeps: list[LearningCurve] = field(default_factory=list)


class Search:
    """Finds the family and hyperparameters with the lowest validation cost.

    Parameters
    ----------
    families
        Names of the families to search. By default all of our own, whatever else is installed.
    fixed
        Hyperparameters to hold, in each family that has them.
    trials
        How many to reach in all, counting those already in the storage.
    parallel
        How many may run at once. A trial learns from those at least this far before it, wherever they ran.
    """

    def __init__(
        self,
        families: Sequence[str] = FAMILIES.own,
        fixed: Mapping[str, Any] | None = None,
        *,
        trials: int = 20,
        seed: int = 0,
        parallel: int = 4,
    ) -> None:
        self.families, self.fixed, self.trials = list(families), dict(fixed or {}), trials
        self.seed, self.parallel = seed, parallel
        if not self.families or not all(family in FAMILIES for family in self.families):
            raise SurrogateError(f"families must be among {', '.join(FAMILIES.names())}, not {self.families}.")
        if unheard_of := self.fixed.keys() - set(hyperparameters(self.families)):
            raise SurrogateError(f"no family searched has the hyperparameter {min(unheard_of)!r}.")
        if min(trials, parallel) < 1:
            raise SurrogateError(f"a search needs at least 1 trial, not {min(trials, parallel)}.")
        for family in self.families:
            configured(family, self.fixed).check_params()

    def check_inputs(self, inputs: int) -> None:
        """Raise if every family that gets a trial refuses so many inputs, with all that is searched at its lowest."""
        refusals = []
        for family in self.families[: self.trials]:
            lowest = dict(self.fixed)

            def suggest(name: str, space: Range | tuple[Any, ...], lowest: dict[str, Any] = lowest) -> Any:
                return lowest.setdefault(name, space.low if isinstance(space, Range) else space[0])

            FAMILIES[family].propose(suggest, _FEW_ROWS_AN_INPUT * inputs, inputs)
            try:
                return configured(family, lowest).check_inputs(inputs)
            except SurrogateError as error:
                refusals.append(error)
        raise refusals[0]

    def run(
        self,
        training: AnySplit,
        validation: AnySplit | None,
        storage: str | optuna.storages.BaseStorage | None = None,
        on_trial: Callable[[Trial], None] = lambda trial: None,
        executor: Executor | None = None,
        layout: Layout | None = None,
    ) -> SearchResult:
        """Search, or go on with the search in the Optuna `storage` URL, which one search may use at a time.

        Without `validation` it cross-validates. The trials are the same with any `executor`, and after any stop.
        The winner is the best of them, with better hyperparameters if its learning curves find any.
        """
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        task = Task(self.families, self.fixed, self.seed, training, validation, layout or Layout())
        study, starts = optuna.create_study(storage=storage, study_name="search", load_if_exists=True), _starts(task)
        count = self.trials if any(map(_leaves_a_choice, starts)) else min(self.trials, len(starts))
        done = {number: each for each in study.trials if (number := Trial.of(each).number) < count}
        trials = {number: Trial.of(each) for number, each in done.items()}
        fitted: dict[int, Family] = {}

        def record(frozen: FrozenTrial, estimator: Family | None) -> None:
            study.add_trial(frozen)
            trial = Trial.of(frozen)
            done[trial.number], trials[trial.number] = frozen, trial
            if estimator is not None and trial is best_of(list(trials.values())):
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


def base_helps(with_base: SearchResult, without: SearchResult) -> bool:
    """Whether a base lowers the validation cost by more than chance would."""
    return (with_base.winner.validation_cost or 0) < _HELPFUL_COST_RATIO * (without.winner.validation_cost or 0)


def fitted_to_all(task: Task, trial: Trial) -> Family:
    """A trial's estimator on all training rows."""
    last = {} if task.validation else FAMILIES[trial.family].after_cross_validation
    estimator = task.layout.estimator(trial.family, {**trial.params, **last, **task.fixed})
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        warnings.simplefilter("ignore", NoJumpWarning)
        return fit(estimator, task.training, task.validation)


def _result(task: Task, trials: list[Trial], fitted: dict[int, Family]) -> SearchResult:
    by_family, sweeps = {}, list[LearningCurve]()
    for family in task.families:
        if best := best_of([trial for trial in trials if trial.family == family]):
            by_family[family], curves = swept(task, best)
            sweeps += curves
    if (winner := best_of(list(by_family.values()))) is None:
        raise SurrogateError(f"no trial gave a surrogate. The last: {trials[-1].note}")
    is_fitted = winner.number in fitted and winner is trials[winner.number]
    estimator = fitted[winner.number] if is_fitted else fitted_to_all(task, winner)
    return SearchResult(estimator, winner, trials, by_family, task, sweeps)


def _leaves_a_choice(start: Mapping[str, Any]) -> bool:
    return any("." in name and not name.endswith(".form") for name in start)


def _starts(task: Task) -> list[dict[str, Any]]:
    """The first trials, which take the families in turn."""

    def within_space(family: str, start: Mapping[str, Any]) -> dict[str, Any]:
        wanted = {**FAMILIES[family]().get_params(), **start}

        def choose(name: str, space: Range | tuple[Any, ...]) -> Any:
            return min(max(wanted[name], space.low), space.high) if isinstance(space, Range) else wanted[name]

        return {"family": family, **{f"{family}.{name}": value for name, value in task.propose(family, choose).items()}}

    def queue(family: str) -> list[dict[str, Any]]:
        """Each start in the family's first form, and its first start in the others."""
        rows, inputs = task.training.inputs.shape
        early = FAMILIES[family].starts_for_few_rows if rows < _FEW_ROWS_AN_INPUT * inputs else ()
        (first, *later), (usual, *others) = (*early, *FAMILIES[family].starts), map(form_name, task.forms(family))
        pairs = [(first, usual), *((first, form) for form in others), *((start, usual) for start in later)]
        return [within_space(family, {**start, "form": form}) for start, form in pairs]

    starts: list[dict[str, Any]] = []
    for start in itertools.chain.from_iterable(itertools.zip_longest(*map(queue, task.families))):
        if start is not None and start not in starts:
            starts.append(start)
    return starts
