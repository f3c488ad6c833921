"""A test of the MDRM's product or additive form, by a few runs off the cuts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from datagen.doubts.record import Doubt
from datagen.models.protocol import Columns

from ..check_runs import CheckRuns
from ..response import Response
from ..results import Result
from .cuts import Cuts, Form, columns_at

_TOLERANCE_SD = 0.2  # the largest likely error that passes
_INNER_SD, _OUTER_SD = 1.4, 2.6  # the runs use the Gauss points nearest to these
_SIGN_SEED = 0  # not the study's: like the cuts, the rows of a handed-out design must not depend on that
_SIGN_CANDIDATES = 200
_SAMPLE = "sample with method: lhs and without ME-MDRM's keys, on a surrogate if the model is slow"


@dataclass(frozen=True)
class FormCheck:
    """Runs at `levels` (runs, variables), which index the nodes. `values` is NaN where there is no result."""

    cuts: Cuts
    levels: np.ndarray
    columns: Columns
    values: np.ndarray
    runs: int

    @property
    def missing(self) -> int:
        return int(np.isnan(self.values).sum())

    @property
    def tested(self) -> bool:
        return self.missing < len(self.values)

    def cut_effects(self, form: Form) -> np.ndarray:
        """Each variable's own effect in each run, of shape (runs, variables). The form predicts their sum."""
        return self.cuts.effect(self.cuts.values[np.arange(len(self.cuts.names)), self.levels], form)

    def residuals(self, form: Form) -> np.ndarray:
        return self.cuts.effect(self.values, form) - self.cut_effects(form).sum(axis=1)

    def interaction(self, form: Form) -> float:
        """ρ, the root mean square of what the form leaves out, as a share of the sd that it gives."""
        if form == "product" and not self.cuts.keeps_sign:
            return np.inf
        left_out, sd = self._root_mean_square(self.residuals(form)), self.cuts.moments(form)[1]
        if left_out <= self.cuts.rounding(form):
            return 0.0
        return left_out / sd if sd > self.cuts.rounding(form) else np.inf

    def _root_mean_square(self, residuals: np.ndarray) -> float:
        """Over the variables' distribution. That of a term c·zᵢ·zⱼ is c, so each run counts with its mean zᵢ²·zⱼ²."""
        known = ~np.isnan(self.values)
        leverages = _pair_sum(self.cuts.nodes[self.levels[known]] ** 2) / special.comb(len(self.cuts.names), 2)
        return float(np.sqrt((residuals[known] ** 2).sum() / leverages.sum()))

    def quantile_errors(self, form: Form, probabilities: Sequence[float]) -> np.ndarray:
        """The likely size of each quantile's error, in sd.

        Tukey's one degree of freedom for non-additivity fits the residuals by c · Σ effectᵢ · effectⱼ. That term
        skews the output, and by the Cornish-Fisher expansion moves the quantile at the normal value z by
        c · (z² − 1) · Σ varianceᵢ · varianceⱼ / sd³. The rest acts as scatter, and is counted in full or more.
        """
        if (interaction := self.interaction(form)) in (0, np.inf):
            return np.full(len(probabilities), interaction)
        known, residuals, tukey = ~np.isnan(self.values), self.residuals(form), _pair_sum(self.cut_effects(form))
        variances, sd, z = self.cuts.variances(form), self.cuts.moments(form)[1], special.ndtri(probabilities)
        slope = np.linalg.lstsq(tukey[known, None], residuals[known])[0][0]
        skew = abs(slope) * np.abs(z**2 - 1) * _pair_sum(variances) / sd**3
        return skew + self._root_mean_square(residuals - slope * tukey) / sd * np.maximum(np.abs(z) / 2, 1)

    def doubtful(self, form: Form, probabilities: Sequence[float]) -> list[str]:
        """The estimates that may be off by more than the tolerance. The mean and the sd are off by ρ sd at most."""
        moments = ["the mean", "the sd"] if self.interaction(form) > _TOLERANCE_SD else []
        errors = zip(probabilities, self.quantile_errors(form, probabilities), strict=True)
        return moments + [f"the quantile {each!r}" for each, error in errors if moments or error > _TOLERANCE_SD]

    def remedy(self, form: Form, probabilities: Sequence[float]) -> str:
        """What to do if `form` does not serve."""
        other: Form = "additive" if form == "product" else "product"
        if not self.tested:
            return f"For a sum, such as a margin, use `form: additive`. Else {_SAMPLE}."
        if self.doubtful(other, probabilities):
            return f"The {other} form does not fit either, so {_SAMPLE}."
        return f"Use `form: {other}`, which fits the same runs."


def _pair_sum(terms: np.ndarray) -> np.ndarray:
    """Σ termᵢ · termⱼ over i < j, along the last axis."""
    return (terms[..., 1:] * np.cumsum(terms, axis=-1)[..., :-1]).sum(axis=-1)


def run_check(response: Response, cuts: Cuts, of: str, runs: int) -> FormCheck:
    """Up to `runs` runs. A single variable has no interaction, and needs none."""
    count = len(cuts.names)
    levels = _check_levels(cuts.nodes, count, runs) if runs and count > 1 else np.empty((0, count), int)
    columns, model = columns_at(response.variables, cuts.names, cuts.nodes[levels]), CheckRuns(response, [of])
    return FormCheck(cuts, levels, columns, model(columns)[of], model.count)


def _check_levels(nodes: np.ndarray, variables: int, runs: int) -> np.ndarray:
    """Every variable is at one of its Gauss points, so the form predicts each run without interpolation.

    All are at an inner point, except that each run of the second half has one variable in turn at an outer point.
    """
    inner, outer = (int(np.argmin(np.abs(nodes - size))) for size in (_INNER_SD, _OUTER_SD))
    upper, later = np.full((runs, variables), inner), np.arange(runs - runs // 2, runs)
    upper[later, later % variables] = outer
    return np.unique(np.where(_orthogonal_signs(variables, runs) > 0, upper, len(nodes) - 1 - upper), axis=0)


def _orthogonal_signs(variables: int, runs: int) -> np.ndarray:
    """Balanced columns of ±1, each the least correlated with those before, so that pairs meet in all quadrants."""
    generator, half = np.random.default_rng(_SIGN_SEED), runs - runs // 2
    candidates = generator.permuted(np.tile((-1) ** np.arange(runs), (_SIGN_CANDIDATES, 1)), axis=1)
    chosen: list[np.ndarray] = []
    aliasing = candidates[:, :half].sum(axis=1) ** 2
    for _ in range(variables):
        best = candidates[np.argmin(aliasing)]
        aliasing += (candidates @ best) ** 4 + (candidates[:, :half] @ best[:half]) ** 2
        # A column that is the product of two others would leave half of their octants empty.
        aliasing += sum((candidates @ (best * earlier)) ** 2 for earlier in chosen)
        chosen.append(best)
    return np.transpose(chosen)


def add_check(result: Result, check: FormCheck, form: Form, probabilities: Sequence[float]) -> None:
    """Add the verdict, the check's runs and the warnings."""
    of, cuts = result.values["of"], check.cuts
    result.values |= {"form": form, "check_runs": check.runs, "assumption": "untested", "interaction": None}
    if len(cuts.names) == 1:
        result.values |= {"assumption": "holds", "interaction": 0.0}
    elif not check.tested:
        result.method += " That assumption is untested."
    else:
        interaction, doubtful = check.interaction(form), check.doubtful(form, probabilities)
        verdict = "fails" if doubtful else "holds"
        result.values |= {"assumption": verdict, "interaction": interaction if np.isfinite(interaction) else None}
        result.method += f" That assumption {verdict} in {check.runs} more runs off the cuts."
        effects = check.cut_effects(form).sum(axis=1)
        predicted = cuts.centre + effects if form == "additive" else cuts.centre * np.exp(effects)
        table = cuts.runs.iloc[:0].assign(**{name: check.columns[name] for name in cuts.names} | {of: check.values})
        result.tables["checks"] = result.listed["Check runs"] = table.assign(**{f"{of} by the form": predicted})
        if doubtful:
            worst = np.nanargmax(np.abs(check.values - predicted))
            result.warnings.insert(
                0,
                Doubt(
                    "assumed_form",
                    f"Do not rely on {', '.join(doubtful)}: {of} does not have the {form} form that ME-MDRM assumes. A "
                    f"check run gave {check.values[worst]:.4g} where that form gives {predicted[worst]:.4g}. "
                    + check.remedy(form, probabilities),
                    of,
                ),
            )
    if check.missing:
        how = (
            "Write the design anew with `firesurrogate sample`, and add the rows that the table lacks, with results"
            if check.runs < len(check.values)
            else "Fill in or mend those runs"
        )
        result.warnings.append(
            Doubt(
                "assumed_form",
                f"The {form} form that ME-MDRM assumes is {'only partly tested' if check.tested else 'untested'}: "
                f"{check.missing} of {len(check.values)} check runs have no result. {how}. `check_runs: 0` skips the "
                "test.",
            )
        )
