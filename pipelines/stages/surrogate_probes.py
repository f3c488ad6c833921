"""How far an answer that no true run has checked could be moved by its surrogates' errors and domains."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import special, stats

from analyses import Analysis
from analyses.doubts.doubt import QUANTILE, SERIOUS_REACH, Doubt, Weight, weight_of
from analyses.doubts.flags import OUTSIDE_A_DOMAIN
from analyses.grids import with_setting
from analyses.reliability.limit_state_analysis import LimitStateAnalysis
from analyses.response import Response
from analyses.results import Quantity
from datagen.builtin.spec import Builtin
from datagen.errors import InputError
from datagen.models.chain import Chain
from datagen.models.protocol import Columns, Evaluation, Model
from datagen.models.step import Step
from registry import RegisteredModel

from .findings import Analysed

_ROWS, _TAIL_ROWS, _TAIL_SD, _PROBED_SETTINGS = 400, 3000, 2.5, 3
_FEWEST_RUNS_OF_A_QUICK_MODEL = 10_000
_NOTABLE_REACH = 0.5  # a smaller error is left to the mark "not verified", as every surrogate has some


def typical_setting(analysis: Analysis, values: dict[str, Any]) -> dict[str, float]:
    """The middle of each grid, the end of a curve, and a single optimum."""
    grids = (getattr(analysis, key, {}) for key in ("grid", "design", "scenarios", "over"))
    setting = {name: sorted(own)[len(own) // 2] for grid in grids for name, own in grid.items()}
    return (
        setting
        | {name: max(own) for name, own in getattr(analysis, "along", {}).items()}
        | (values.get("optimum") or {})
    )


def probed_doubts(item: Analysed, seed: int) -> Iterator[Doubt]:
    unverified = [each for each in item.result.quantities if not each.verified]
    if not (unverified and item.model and item.model.surrogates and _is_quick(item)):
        return
    generator = np.random.default_rng([seed, 2])
    with suppress(InputError):
        yield from _error_doubt(item, unverified, generator)
    is_said = any(
        each.cause == OUTSIDE_A_DOMAIN and each.level == "serious" for each in map(weight_of, item.result.warnings)
    )
    if isinstance(item.analysis, LimitStateAnalysis) and not is_said:
        with suppress(InputError):  # a model may refuse values so far out
            yield from _domain_doubt(item, unverified, generator)


def _parts(model: Model) -> Iterator[Model]:
    for part in model.steps if isinstance(model, Chain) else [model.model] if isinstance(model, Step) else ():
        yield part
        yield from _parts(part)


def _is_quick(item: Analysed) -> bool:
    """A user's solver is never run for this."""
    assert item.model is not None
    heats = any(isinstance(part, Builtin) and part.heats for part in _parts(item.model))
    is_slow = (heats or item.model.runs_python) and item.result.model_runs < _FEWEST_RUNS_OF_A_QUICK_MODEL
    return not (is_slow or item.model.runs_rows_itself)


def _evaluated(item: Analysed, model: Model | None, normal: np.ndarray, at: Any = ()) -> Evaluation:
    setting = typical_setting(item.analysis, item.result.values)
    setting |= {name: at[name] for name in setting if name in at}
    columns = with_setting(item.variables.from_normal(normal), setting)
    return Response(model, item.variables, item.analysis.formulas(), item.analysis.if_failed)(columns)


class _Erring(Model):
    """A surrogate that is off, up or down at random, by a quarter of each row's interval or else by its test RMSE."""

    def __init__(self, model: RegisteredModel, generator: np.random.Generator) -> None:
        vars(self).update(vars(model))
        self.model, self.generator = model, generator

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        surrogate, outputs = self.model.surrogate, self.model.compute(columns, rows).outputs
        ends = surrogate.with_intervals(outputs, columns)
        for name, values in outputs.items():
            size = (ends[f"{name}_high"] - ends[f"{name}_low"]) / 4
            size = np.where(np.isfinite(size), size, surrogate.test.get(name, {}).get("rmse") or 0)
            outputs[name] = values + size * self.generator.choice([-1, 1], rows)
        return Evaluation(outputs)

    def describe(self) -> Any:
        return self.model.describe()


def _erring(model: Model, generator: np.random.Generator) -> Model:
    if isinstance(model, Chain):
        return Chain([_erring(step, generator) for step in model.steps])
    if isinstance(model, Step) and model.surrogates:
        values = model.constants | {name: formula.text for name, formula in model.formulas.items()}
        return Step(_erring(model.model, generator), values, model.rename)
    return _Erring(model, generator) if isinstance(model, RegisteredModel) else model


def _error_doubt(item: Analysed, quantities: list[Quantity], generator: np.random.Generator) -> Iterator[Doubt]:
    """An error of r times the response's sd shifts β by r, and so a probability by r · φ(β) / Φ(−β)."""
    assert item.model is not None
    normal = generator.standard_normal((_ROWS, len(item.variables.random)))
    plain, off = (_evaluated(item, each, normal).outputs for each in (item.model, _erring(item.model, generator)))
    shares = [np.sqrt(np.mean((off[key] - plain[key]) ** 2)) / plain[key].std() for key in plain if np.ptp(plain[key])]
    share, reaches = max(shares, default=0), []
    for each in quantities:
        tail = each.estimate.value if isinstance(item.analysis, LimitStateAnalysis) else each.at.get(QUANTILE)
        tail = min(tail, 1 - tail) if tail and QUANTILE in each.at else each.tail or tail
        reach = share * (stats.norm.pdf(special.ndtri(tail)) / tail if tail else 1)
        reaches.append((each.at, reach if reach >= _NOTABLE_REACH else 0))
    if any(reach for _, reach in reaches):
        remedy = "Add `verify`, or improve them." if "verify" in type(item.analysis).model_fields else "Improve them."
        said = f"The surrogates' own error is {100 * share:.0f} % of the response's sd, and is in no interval. {remedy}"
        yield Doubt(said, Weight.over("the error of surrogates that are not verified", reaches))


def _domain_doubt(item: Analysed, quantities: list[Quantity], generator: np.random.Generator) -> Iterator[Doubt]:
    """Samples near failure seldom meet the rest of a domain's edge. Each of these rows has one variable widened."""
    normal = generator.standard_normal((_TAIL_ROWS, len(item.variables.random)))
    normal[np.arange(_TAIL_ROWS), np.arange(_TAIL_ROWS) % normal.shape[1]] *= _TAIL_SD
    normal = np.clip(normal, -8, 8)
    weights = 1 / np.mean(np.exp(normal**2 / 2 * (1 - _TAIL_SD**-2)) / _TAIL_SD, axis=1)
    rarest = sorted((each for each in quantities if each.estimate.value), key=lambda each: each.estimate.value or 0)
    outside = min(
        (
            np.mean(weights * ~_evaluated(item, item.model, normal, each.at).in_domain)
            for each in rarest[:_PROBED_SETTINGS]
        ),
        default=0,
    )
    weight = Weight.over(
        OUTSIDE_A_DOMAIN, [(each.at, outside / (each.tail or each.estimate.value or 1)) for each in rarest]
    )
    if weight.reach >= SERIOUS_REACH:
        yield Doubt(
            f"The variables leave a training domain with a probability of about {outside:.1g}. Any failure there is "
            "missed. Widen the ranges under `inputs`, or add `verify`.",
            weight,
        )
