"""A model as an analysis sees it."""

import copy
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from datagen.doubts.record import Doubt
from datagen.errors import Crash, InputError, RowsFailed, among, nearest, suggestion, within
from datagen.models.chain import Chain
from datagen.models.formula import FormulaModel
from datagen.models.protocol import BoundaryUse, Columns, Evaluation, Flag, Model, Tally, describe_row, rows_of
from datagen.runs.workers import THIS_PROCESS
from datagen.variables.joint import Variables

from .collapses import CollapseRule, Failure

NO_RESULT = Flag("the solver gave no result, which counts as `failed_runs` says", kind="failed_runs")
CRASHED = Flag(
    "the solver crashed or did not finish, which counts as failure although it says nothing of the structure. Say "
    "under the step's `collapsed` how the solver shows a collapse",
    kind="failed_runs",
)
_NEARLY_ALL = 0.9
_SCALING_ROWS = 200


class Counts(NamedTuple):
    """What a response has recorded of its rows."""

    runs: int
    tally: Tally
    counted_by: list[str]
    by_setting: dict[tuple[Any, ...], Tally]
    lowest: dict[str, float]
    of_truth: "Counts | None"
    failing: int


class Response:
    """A model with its variables, followed by the analysis's own formulas. It counts every row and flag.

    `if_failed` is the formulas' value for a row that a solver gave no result for. Without it, such a row raises.
    `truth` is the same response with the true model, for an analysis that runs it. `workers` may take parts of
    an analysis. `rule` says how a row counts in which the structure collapsed.
    """

    def __init__(
        self,
        model: Model | None,
        variables: Variables,
        formulas: Mapping[str, str],
        if_failed: float | None = None,
        truth: "Response | None" = None,
        rule: CollapseRule | None = None,
    ) -> None:
        self.rule = rule or CollapseRule()
        # A function's NaN is then the user's own statement of a collapse.
        self._fails_without_result = isinstance(rule, Failure) and if_failed is not None and if_failed < 0
        if model is not None and model.surrogates and if_failed is not None:
            use: BoundaryUse = "all_collapse" if self._fails_without_result else "no_result"
            model = model.with_leaves(lambda leaf: leaf.with_boundaries(use))
        self._reserve_scale: float | None = None
        self.model, self.variables, self.if_failed, self.truth = model, variables, if_failed, truth
        self.workers = THIS_PROCESS
        self.setting_names: Sequence[str] = ()  # the constants by whose values rows are counted as well
        self._formulas = {key: FormulaModel({key: text}) for key, text in formulas.items()}
        self._start_counting()

    def _start_counting(self) -> None:
        self.tally, self.runs, self._failing = Tally(), 0, 0
        self._counted_by: list[str] = []
        self._by_setting: dict[tuple[Any, ...], Tally] = defaultdict(Tally)
        self.lowest: dict[str, float] = {}

    def uncounted(self) -> "Response":
        """A copy that has run no row, for another process."""
        other = copy.copy(self)
        other.truth, other.workers = self.truth and self.truth.uncounted(), THIS_PROCESS
        other._start_counting()
        return other

    def standing(self) -> "Response":
        """A copy whose surrogates predict on beyond their boundaries. Its rows count for nothing."""
        other = self.uncounted()
        other.model = self.model and self.model.with_leaves(lambda leaf: leaf.with_boundaries("none"))
        return other

    @property
    def may_collapse(self) -> bool:
        return self.model is not None and (self.model.can_collapse or self._fails_without_result)

    @property
    def counts(self) -> "Counts":
        return Counts(
            self.runs,
            self.tally,
            self._counted_by,
            self._by_setting,
            self.lowest,
            self.truth.counts if self.truth else None,
            self._failing,
        )

    def add_counts(self, counts: "Counts") -> None:
        """Those of a copy."""
        self.runs += counts.runs
        self._failing += counts.failing
        self._counted_by = counts.counted_by or self._counted_by
        tallies = [(self._by_setting[key], tally) for key, tally in counts.by_setting.items()]
        for own, other in [(self.tally, counts.tally), *tallies]:
            own.rows, own.outside = own.rows + other.rows, own.outside + other.outside
            own.flagged.update(other.flagged)
            own.collapsed += other.collapsed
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
    def needs_batches(self) -> bool:
        return self.model is not None and self.model.needs_batches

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
        result = self._evaluated(columns, rows)
        if result.collapsed is not None:
            if result.reserve is not None and self.rule.follows_reserve:
                result.reserve = result.reserve * self._scale_of_reserve(columns)
            self.rule.count(result, columns)
        for key, values in result.outputs.items():
            self.lowest[key] = values.min(initial=self.lowest.get(key, np.inf))
        if not searching:
            self.tally.add(result)
            self._count_by_setting(columns, result)
            if self._fails_without_result:
                self._failing += sum(int(np.count_nonzero(values < 0)) for values in result.outputs.values())
        return result

    def _evaluated(self, columns: Columns, rows: int) -> Evaluation:
        """With NaN where a collapse leaves a formula without a value."""
        if self.model is not None and self.if_failed is not None:
            return self._around_failures(self.model, columns, rows)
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
        return self._with_formulas(columns, evaluation, rows)

    def _scale_of_reserve(self, columns: Columns) -> float:
        """Gives the reserve the spread that the limit state has, so that the lesser of the two is the likelier failure.

        It is found once, at the constants of the first row that is asked for.
        """
        if self._reserve_scale is None:
            normal = np.random.default_rng(0).standard_normal((_SCALING_ROWS, len(self.variables.random)))
            sample = {name: np.repeat(values[:1], _SCALING_ROWS) for name, values in columns.items()}
            drawn = self.variables.from_normal(normal)
            found = self._evaluated(sample | {name: drawn[name] for name in self.variables.random}, _SCALING_ROWS)
            self._reserve_scale = Failure.scale_of_reserve(found)
        return self._reserve_scale

    def refuse_crashes_alone(self) -> None:
        """Raise if Pf would be that of the solver's crashing."""
        crashed = self.tally.flagged[CRASHED]
        if crashed and crashed >= _NEARLY_ALL * self._failing:
            raise InputError(
                f"{crashed:,} of the {self._failing:,} failures are runs that crashed or did not finish, so Pf would "
                "be that of a crash. Mend them and run with --retry-failed. If the solver ends so when the structure "
                "fails, say under the step's `collapsed` how it shows that, and remove this key.",
                ("failed_runs",),
            )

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
        evaluation, kept, reasons = model.attempt(columns, rows)
        part = Evaluation({key: np.empty(0) for key in self._formulas})
        if evaluation is not None:
            part = self._with_formulas({name: values[kept] for name, values in columns.items()}, evaluation, len(kept))
        result, is_lost = part.placed(kept, rows), ~np.isin(np.arange(rows), kept)
        for values in result.outputs.values():
            values[is_lost] = self.if_failed
        if not self._fails_without_result:
            result.flags = {NO_RESULT: is_lost} | result.flags
            return result
        crashes = [row for row, reason in reasons.items() if isinstance(reason, Crash)]
        if crashes and any(leaf.can_collapse and leaf.runs_rows_itself for leaf in model.leaves()):
            raise RowsFailed(
                f"{len(crashes):,} of a batch of {rows:,} runs crashed or did not finish, first at "
                f"{describe_row(columns, min(crashes))}: {reasons[min(crashes)].removesuffix('.')}. The step says "
                "under `collapsed` how a collapse shows, so `failed_runs: failure` does not count these. Mend them and "
                "run with --retry-failed, or widen `collapsed`.",
                min(crashes),
            )
        result.flags[CRASHED] = np.isin(np.arange(rows), crashes)
        if (fallen := is_lost & ~result.flags[CRASHED]).any():
            result.collapsed = fallen if result.collapsed is None else fallen | result.collapsed
        return result

    def _with_formulas(self, columns: Columns, evaluation: Evaluation, rows: int) -> Evaluation:
        known = {**columns, **evaluation.outputs}
        if evaluation.collapsed is None or not evaluation.collapsed.any():
            self._require_for_formulas(list(known))
            outputs = {key: formula.evaluate(known, rows).outputs[key] for key, formula in self._formulas.items()}
            return replace(evaluation, outputs=outputs)
        if not evaluation.collapsed.all():  # else later steps have not told their outputs
            self._require_for_formulas(list(known))
        outputs = {key: np.full(rows, np.nan) for key in self._formulas}
        for key, formula in self._formulas.items():
            read = {name: known.get(name, np.full(rows, np.nan)) for name in formula.inputs}
            has_value = ~np.any([np.zeros(rows, bool), *map(pd.isna, read.values())], axis=0)
            usable = np.flatnonzero(~evaluation.collapsed | (has_value & (not isinstance(self.rule, Failure))))
            if len(usable):
                with among(usable):
                    outputs[key][usable] = formula.evaluate(rows_of(read, usable, rows), len(usable)).outputs[key]
        return replace(evaluation, outputs=outputs)

    def _require_for_formulas(self, available: list[str]) -> None:
        for key, formula in self._formulas.items():
            for name in formula.inputs:
                if name not in available:
                    raise InputError(
                        f"no variable or step gives the column {name!r}. {suggestion(name, available)}",
                        (key.partition(" ")[0],),
                    )
