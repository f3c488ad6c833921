"""Which variables matter: elementary effects, and first-order and total Sobol indices."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator
from scipy import special

from datagen.errors import InputError, unknown
from datagen.models.protocol import Columns
from datagen.runs.batches import Progress
from datagen.settings import Whole, listed
from datagen.variables.designs import unit_design

from ..analysis import ColumnAnalysis, ColumnName, FormulaText
from ..grids import Grid, product, refuse_random
from ..response import Response
from ..results import Result
from .indices import radial_measures
from .result import Case, sensitivity_result

MAX_CELLS = 100_000_000
_CALL_ROWS = 2**15
_MAX_SPLITS = 6


class Sensitivity(ColumnAnalysis):
    """`samples` repetitions of a radial design on Sobol points, at each setting of the constant in `over`.

    Each of `groups` counts as one factor. `split` adds the elementary effects within each value of a formula.
    """

    of: Annotated[list[ColumnName], BeforeValidator(listed)] = Field(min_length=1)
    samples: Whole = Field(default=1024, ge=4, le=2**22)
    method: Literal["sobol", "morris"] = "sobol"
    over: Grid = Field(default={}, max_length=1)
    groups: dict[str, Annotated[list[str], Field(min_length=1)]] = Field(default={})
    split: FormulaText | None = None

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

    def check(self, response: Response) -> None:
        refuse_random(self.supplied(), response.variables)
        if self.samples * (len(self._factors(response)) + 2) * len(self.of) > MAX_CELLS:
            raise InputError(f"samples times variables times outputs may be at most {MAX_CELLS:,}.", ("samples",))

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
        a, b = np.hsplit(unit_design("sobol", self.samples, 2 * len(names), seed), 2)
        # A group's step has no direction.
        steps = np.where(members.sum(axis=1) == 1, (b - a) @ members.T, np.sqrt((b - a) ** 2 @ members.T))
        # For each point of a repetition, the variables taken from B: none, those of each factor, and for Sobol all.
        from_b = np.vstack([np.zeros(len(names), bool), members[read]])
        if self.method == "sobol":
            from_b = np.vstack([from_b, np.ones(len(names), bool)])
        place = np.where(read, np.cumsum(read), 0)  # of each factor's point; A itself for one that nothing reads
        generator, ranked_by = np.random.default_rng(seed), "total" if self.method == "sobol" else "mu_star"
        settings, cases = list(product(self.over).to_dict("index").values()), []
        for done, setting in enumerate(settings):
            progress(done, len(settings))
            outputs = _run(response, special.ndtri(a), special.ndtri(b), from_b, setting)
            for name in self.of:
                y = outputs[f"of {name}"]
                constant = np.ptp(y) <= 1e-14 * np.abs(y).max()
                y = np.full_like(y, y[0, 0]) if constant else y
                runs = y[:, 0], y[:, -1] if self.method == "sobol" else None, y[:, place], steps
                cases.append(Case(name, setting, constant, radial_measures(*runs, ranked_by, generator)))
                for value, counted in _splits(outputs.get("split"), place):
                    measures = radial_measures(*runs, "mu_star", generator, counted)
                    cases.append(Case(name, setting | {str(self.split): value}, constant, measures))
        progress(len(settings), len(settings))
        method = f"{self.samples:,} repetitions of a radial design on Sobol points, with {response.runs:,} model runs"
        return sensitivity_result(cases, list(factors), list(self.over), self.method, method)


def _run(response: Response, a: np.ndarray, b: np.ndarray, from_b: np.ndarray, setting: dict[str, Any]) -> Columns:
    """Each formula's values, of shape (repetitions, points)."""
    parts, size = [], max(_CALL_ROWS // len(from_b), 1)
    for start in range(0, len(a), size):
        normal = np.where(from_b, b[start : start + size, None], a[start : start + size, None]).reshape(-1, a.shape[1])
        constants = {name: np.full(len(normal), value) for name, value in setting.items()}
        parts.append(response(response.variables.from_normal(normal) | constants).outputs)
    return {key: np.concatenate([part[key] for part in parts]).reshape(len(a), -1) for key in parts[0]}


def _splits(labels: np.ndarray | None, place: np.ndarray) -> list[tuple[float, np.ndarray]]:
    """Each value of the formula, with the mask of the steps that start and end there."""
    if labels is None:
        return []
    if len(values := np.unique(labels)) > _MAX_SPLITS:
        raise InputError(f"this may take {_MAX_SPLITS} values, not {len(values):,}. Write a comparison.", ("split",))
    return [(float(value), (labels[:, :1] == value) & (labels[:, place] == value)) for value in values]
