"""A model as an analysis sees it."""

import copy
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from datagen.doubts.record import Doubt
from datagen.errors import InputError, RowsFailed, nearest, suggestion, within
from datagen.models.chain import Chain
from datagen.models.formula import FormulaModel
from datagen.models.protocol import Columns, Evaluation, Flag, Model, Tally
from datagen.runs.workers import THIS_PROCESS
from datagen.variables.joint import Variables

NO_RESULT = Flag("the solver gave no result, which counts as `failed_runs` says", kind="failed_runs")


class Counts(NamedTuple):
    """What a response has recorded of its rows."""

    runs: int
    tally: Tally
    counted_by: list[str]
    by_setting: dict[tuple[Any, ...], Tally]
    lowest: dict[str, float]
    of_truth: "Counts | None"


class Response:
    """A model with its variables, followed by the analysis's own formulas. It counts every row and flag.

    `if_failed` is the formulas' value for a row that a solver gave no result for. Without it, such a row raises.
    `truth` is the same response with the true model, for an analysis that runs it. `workers` may take parts of
    an analysis.
    """

    def __init__(
        self,
        model: Model | None,
        variables: Variables,
        formulas: Mapping[str, str],
        if_failed: float | None = None,
        truth: "Response | None" = None,
    ) -> None:
        self.model, self.variables, self.if_failed, self.truth = model, variables, if_failed, truth
        self.workers = THIS_PROCESS
        self.setting_names: Sequence[str] = ()  # the constants by whose values rows are counted as well
        self._formulas = {key: FormulaModel({key: text}) for key, text in formulas.items()}
        self._start_counting()

    def _start_counting(self) -> None:
        self.tally, self.runs = Tally(), 0
        self._counted_by: list[str] = []
        self._by_setting: dict[tuple[Any, ...], Tally] = defaultdict(Tally)
        self.lowest: dict[str, float] = {}

    def uncounted(self) -> "Response":
        """A copy that has run no row, for another process."""
        other = copy.copy(self)
        other.truth, other.workers = self.truth and self.truth.uncounted(), THIS_PROCESS
        other._start_counting()
        return other

    @property
    def counts(self) -> "Counts":
        return Counts(
            self.runs,
            self.tally,
            self._counted_by,
            self._by_setting,
            self.lowest,
            self.truth.counts if self.truth else None,
        )

    def add_counts(self, counts: "Counts") -> None:
        """Those of a copy."""
        self.runs += counts.runs
        self._counted_by = counts.counted_by or self._counted_by
        tallies = [(self._by_setting[key], tally) for key, tally in counts.by_setting.items()]
        for own, other in [(self.tally, counts.tally), *tallies]:
            own.rows, own.outside = own.rows + other.rows, own.outside + other.outside
            own.flagged.update(other.flagged)
        for key, value in counts.lowest.items():
            self.lowest[key] = min(value, self.lowest.get(key, np.inf))
        if self.truth and counts.of_truth:
            self.truth.add_counts(counts.of_truth)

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

    def unread(self, extra: list[str], used_elsewhere: Collection[str]) -> list[Doubt]:
        """A warning for each variable that has no effect, as when an optional input is misspelt."""
        names, reads = list(dict.fromkeys([*self.variables.names, *extra])), self.reads
        messages = []
        for name in names:
            if name not in reads and name not in used_elsewhere:
                match = nearest(name, [read for read in reads if read not in names])
                hint = f" Did you mean {match!r}?" if match else ""
                messages.append(
                    Doubt(
                        "unused_variable",
                        f"The variable {name!r} has no effect: nothing in this analysis reads it.{hint}",
                        name,
                    )
                )
        return messages

    def __call__(self, columns: Columns, *, searching: bool = False) -> Evaluation:
        """The value of each formula, by its key. Flags are not counted while `searching`: no result rests on them."""
        rows = len(next(iter(columns.values())))
        self.runs += rows
        if self.model is not None and self.if_failed is not None:
            result = self._around_failures(self.model, columns, rows)
        else:
            try:
                evaluation = self.model.evaluate(columns, rows) if self.model else Evaluation({})
            except RowsFailed as error:
                if error.row is None and not error.reasons:  # the solver as a whole, which no counting mends
                    raise
                error.args = (
                    f"{error} Leaving such rows out would bias the result. Mend them and run with --retry-failed, "
                    "or say how to count them with `failed_runs`.",
                )
                raise
            result = self._with_formulas(columns, evaluation, rows)
        for key, values in result.outputs.items():
            self.lowest[key] = values.min(initial=self.lowest.get(key, np.inf))
        if not searching:
            self.tally.add(result)
            self._count_by_setting(columns, result)
        return result

    def _count_by_setting(self, columns: Columns, result: Evaluation) -> None:
        names = [name for name in self.setting_names if name in columns]
        if not names or not result.rows:
            return
        self._counted_by = names
        # A setting's rows mostly stand together.
        starts = np.flatnonzero(np.append(True, np.any([columns[name][1:] != columns[name][:-1] for name in names], 0)))
        counts = {flag: np.add.reduceat(mask, starts, dtype=int) for flag, mask in result.flags.items() if mask.any()}
        keys = zip(*(columns[name][starts].tolist() for name in names), strict=True)
        for index, (key, rows) in enumerate(zip(keys, np.diff(starts, append=result.rows).tolist(), strict=True)):
            tally = self._by_setting[key]
            tally.rows += rows
            tally.flagged.update({flag: int(own[index]) for flag, own in counts.items()})

    def tally_at(self, at: Mapping[str, Any]) -> Tally:
        """Of the rows at one setting of `setting_names`."""
        if not self._counted_by or not all(name in at for name in self._counted_by):
            return self.tally
        return self._by_setting[tuple(at[name] for name in self._counted_by)]

    def _around_failures(self, model: Model, columns: Columns, rows: int) -> Evaluation:
        evaluation, kept, _ = model.attempt(columns, rows)
        result = Evaluation(
            {key: np.full(rows, self.if_failed) for key in self._formulas}, {NO_RESULT: ~np.isin(np.arange(rows), kept)}
        )
        if evaluation is not None:
            part = self._with_formulas({name: values[kept] for name, values in columns.items()}, evaluation, len(kept))
            for key, values in part.outputs.items():
                result.outputs[key][kept] = values
            for flag, mask in part.flags.items():
                result.flags.setdefault(flag, np.zeros(rows, bool))[kept] = mask
        return result

    def _with_formulas(self, columns: Columns, evaluation: Evaluation, rows: int) -> Evaluation:
        known = {**columns, **evaluation.outputs}
        self._require_for_formulas(list(known))
        outputs = {key: formula.evaluate(known, rows).outputs[key] for key, formula in self._formulas.items()}
        return Evaluation(outputs, evaluation.flags)

    def _require_for_formulas(self, available: list[str]) -> None:
        for key, formula in self._formulas.items():
            for name in formula.inputs:
                if name not in available:
                    raise InputError(
                        f"no variable or step gives the column {name!r}. {suggestion(name, available)}",
                        (key.partition(" ")[0],),
                    )
