"""Which variables matter: elementary effects, and first-order and total Sobol indices."""

import functools
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from datagen.by_hand.batches import together
from datagen.errors import InputError, unknown
from datagen.models.formula import Formula
from datagen.models.protocol import Columns
from datagen.runs.batches import Progress
from datagen.settings import Whole, listed

from ..analysis import ColumnAnalysis, ColumnName, FormulaText, RunCount
from ..check_runs import CheckRuns, HandedOut, is_run_elsewhere
from ..grids import Grid, middle, product, refuse_random, with_setting
from ..response import Response
from ..results import Result
from .design import RadialDesign
from .indices import radial_measures
from .result import Case, sensitivity_result, state_warnings
from .rounding import is_constant, rounding_variance
from .support import TailProbes, beyond_reach, rarely_drawn, resting_on_few

MAX_CELLS = 100_000_000
_CALL_ROWS = 2**15
_SPLIT_SAMPLES = 1024
_MAX_SPLITS = 6


class Sensitivity(ColumnAnalysis):
    """`samples` repetitions of a radial design on Sobol points, at each setting of the constant in `over`.

    Each of `groups` counts as one factor. `split` adds the elementary effects within each value of a formula.
    `check_tails` spends a few more runs on the tails that the design does not reach.
    """

    figure_rank: ClassVar[int | None] = 5
    of: Annotated[list[ColumnName], BeforeValidator(listed)] = Field(min_length=1)
    samples: Whole = Field(default=1024, ge=4, le=2**22)
    method: Literal["sobol", "morris"] = "sobol"
    over: Grid = Field(default={}, max_length=1)
    groups: dict[str, Annotated[list[str], Field(min_length=1)]] = Field(default={})
    split: FormulaText | None = None
    check_tails: bool = True

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        members = [name for names in self.groups.values() for name in names]
        for key, names in (("of", self.of), ("groups", members)):
            if len(set(names)) < len(names):
                raise InputError("list each name once.", (key,))
        if self.split in self.over:
            raise InputError(f"`over` already repeats the analysis for each {self.split}. Remove `split`.", ("split",))
        return self

    def formulas(self) -> dict[str, str]:
        return {f"of {name}": f"`{name}`" for name in self.of} | ({"split": self.split} if self.split else {})

    def supplied(self) -> list[str]:
        return list(self.over)

    def typical_setting(self, values: Mapping[str, Any]) -> dict[str, float]:
        return middle(self.over)

    def model_runs(self, design_rows: Callable[[], int | None]) -> RunCount:
        return RunCount(design_rows(), remark="A few further runs check the tails." * self.check_tails)

    def design_outputs(self) -> list[str]:
        return [] if self.split else self.of

    @property
    def has_fixed_runs(self) -> bool:
        return True

    def design_samples(self) -> int:
        return self.samples

    def check(self, response: Response) -> None:
        refuse_random(self.supplied(), response.variables)
        if self.samples * (len(self._factors(response)) + 2) * len(self.of) > MAX_CELLS:
            raise InputError(f"samples times variables times outputs may be at most {MAX_CELLS:,}.", ("samples",))
        if self.split:
            self._check_split(Formula(self.split), response)

    def _check_split(self, split: Formula, response: Response) -> None:
        """One of the variables alone shows its values without a run. The design's first rows will do."""
        given = () if response.model is None else response.model.outputs
        if given is not None and set(split.inputs) <= set(response.variables.names) - {*given, *self.over}:
            design = RadialDesign.plain(response.variables, min(self.samples, _SPLIT_SAMPLES), 0)
            with np.errstate(all="ignore"):
                _split_values(np.asarray(split(design.ends())))

    def _factors(self, response: Response) -> dict[str, list[str]]:
        variables = response.variables
        factor_of = {name: name for name in variables.random}
        for group, names in self.groups.items():
            if group in variables.random and group not in names:
                raise InputError(f"{group} is a variable's name. Choose another.", ("groups", group))
            for name in names:
                if name not in variables.random:
                    raise InputError(unknown("random variable", name, variables.random), ("groups", group))
                factor_of[name] = group
        for first, second in variables.dependent_pairs:
            if factor_of[first] != factor_of[second]:
                raise InputError(
                    f"{first} and {second} are correlated, so their effects cannot be told apart. "
                    "List them together under `groups`."
                )
        return {factor: [name for name in factor_of if factor_of[name] == factor] for factor in factor_of.values()}

    def analyse(self, response: Response, seed: int, progress: Progress) -> Result:
        factors, names = self._factors(response), list(response.variables.random)
        members = np.array([[name in group for name in names] for group in factors.values()])
        # A factor that nothing reads has no effect, which takes no runs to show.
        read = members[:, [name in response.reads for name in names]].any(axis=1)
        # For each point of a repetition, the variables taken from B: none, those of each factor, and for Sobol all.
        from_b = np.vstack([np.zeros(len(names), bool), members[read]])
        if self.method == "sobol":
            from_b = np.vstack([from_b, np.ones(len(names), bool)])
        place = np.where(read, np.cumsum(read), 0)  # of each factor's point; A itself for one that nothing reads
        generator, ranked_by = np.random.default_rng(seed), "total" if self.method == "sobol" else "mu_star"
        settings, cases = list(product(self.over).to_dict("index").values()), []
        design, is_outdated = self._design(response, from_b, settings[0], seed)
        steps, checks = design.steps(members), CheckRuns(response, self.of)
        can_probe = self.check_tails and not is_run_elsewhere(response)
        probes = TailProbes.of(response, self.samples) if can_probe else None
        if response.needs_batches:
            together(functools.partial(_run, response.uncounted(), design, from_b, each) for each in settings)
        for done, setting in enumerate(settings):
            progress(done, len(settings))
            outputs = _run(response, design, from_b, setting)
            missed = probes.missed_variance(checks, setting) if probes else {}
            for name in self.of:
                y = outputs[f"of {name}"]
                constant = is_constant(y, name, design, response, checks, setting)
                rounding = rounding_variance(y) if constant else 0
                y = np.full_like(y, y[0, 0]) if constant else y
                runs = y[:, 0], y[:, -1] if self.method == "sobol" else None, y[:, place], steps, design.weights
                measures = radial_measures(*runs, ranked_by, generator)
                unseen = beyond_reach(measures, members @ missed.get(name, np.zeros(len(names))), rounding)
                cases.append(Case(name, setting, constant, measures, resting_on_few(measures) & read, unseen))
                for value, counted in _splits(outputs.get("split"), place):
                    measures = radial_measures(*runs, "mu_star", generator, counted)
                    cases.append(Case(name, setting | {str(self.split): value}, constant, measures))
        progress(len(settings), len(settings))
        method = f"{self.samples:,} repetitions of a radial design on Sobol points, with {response.runs:,} model runs"
        method += f" and {checks.count:,} check runs" if checks.count else ""
        method += ". Rare states are drawn more often, and weighted" if design.weighted else ""
        if not can_probe or checks.without_result:
            method += f". Tails beyond the design's reach are {'only partly' if can_probe else 'not'} checked"
        result = sensitivity_result(cases, list(factors), list(self.over), self.method, method)
        result.values["check_runs"] = checks.count
        result.warnings[:0] = state_warnings(rarely_drawn(design, response.random_reads), is_outdated)
        return result

    def _design(
        self, response: Response, from_b: np.ndarray, setting: dict[str, Any], seed: int
    ) -> tuple[RadialDesign, bool]:
        """The design, and whether it is the plain one only because a filled-in table has those rows."""
        design = RadialDesign.over_states(response.variables, response.random_reads, self.samples, seed)
        if not (design.states and isinstance(model := response.model, HandedOut)):
            return design, False
        plain = RadialDesign.plain(response.variables, self.samples, seed)
        listed_now, listed_plain = (
            model.lists(with_setting(each.columns(from_b), setting)) for each in (design, plain)
        )
        return (plain, True) if listed_plain.sum() > listed_now.sum() else (design, False)


def _run(response: Response, design: RadialDesign, from_b: np.ndarray, setting: dict[str, Any]) -> Columns:
    """Each formula's values, of shape (repetitions, points)."""
    samples, size = len(design.weights), max(_CALL_ROWS // len(from_b), 1)
    parts = [
        response(with_setting(design.columns(from_b, slice(start, start + size)), setting)).outputs
        for start in range(0, samples, size)
    ]
    return {key: np.concatenate([part[key] for part in parts]).reshape(samples, -1) for key in parts[0]}


def _split_values(labels: np.ndarray) -> np.ndarray:
    if len(values := np.unique(labels)) > _MAX_SPLITS:
        raise InputError(f"this may take {_MAX_SPLITS} values, not {len(values):,}. Write a comparison.", ("split",))
    return values


def _splits(labels: np.ndarray | None, place: np.ndarray) -> list[tuple[float, np.ndarray]]:
    """Each value of the formula, with the mask of the steps that start and end there."""
    if labels is None:
        return []
    values = _split_values(labels)
    return [(float(value), (labels[:, :1] == value) & (labels[:, place] == value)) for value in values]
