"""How far an answer that no true run has checked could be moved by its surrogates' errors and domains."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from scipy import special, stats

from datagen.doubts.kind import SERIOUS_REACH
from datagen.doubts.record import Doubt, as_doubt
from datagen.doubts.weight import Weight
from datagen.errors import InputError
from datagen.models.protocol import Model

from .probe import Probe
from .quantity import Quantity

_ROWS, _TAIL_ROWS, _TAIL_SD, _PROBED_SETTINGS = 400, 3000, 2.5, 3
_FEWEST_RUNS_OF_A_QUICK_MODEL = 10_000
_NOTABLE_REACH = 0.5  # a smaller error is left to the mark "not verified", as every surrogate has some


def unverified_doubts(probe: Probe, model: Model, runs: int, said: Sequence[str], can_verify: bool) -> Iterator[Doubt]:
    """The analysis took `runs` of the model, which tells whether it is quick, and has `said` some warnings."""
    unverified = [each for each in probe.quantities if not each.verified]
    is_slow = (model.is_slow or model.is_solver) and runs < _FEWEST_RUNS_OF_A_QUICK_MODEL
    if not (unverified and model.surrogates) or is_slow or model.runs_rows_itself:
        return
    generator = np.random.default_rng([probe.seed, 2])
    with suppress(InputError):
        yield from _error_doubt(probe, model, unverified, generator, can_verify)
    is_said = any(each.kind == "outside_domain" and each.weight.level == "serious" for each in map(as_doubt, said))
    if probe.is_of_failure and not is_said:
        with suppress(InputError):  # a model may refuse values so far out
            yield from _domain_doubt(probe, model, unverified, generator)


def _error_doubt(
    probe: Probe, model: Model, quantities: list[Quantity], generator: np.random.Generator, can_verify: bool
) -> Iterator[Doubt]:
    """An error of r times the response's sd shifts β by r, and so a probability by r · φ(β) / Φ(−β)."""
    normal, erring = probe.normal(_ROWS, generator), model.with_leaves(lambda leaf: leaf.with_error(generator))
    plain, off = (probe.evaluated(each, normal).outputs for each in (model, erring))
    pairs = [(own[known], off[key][known]) for key, own in plain.items() if (known := ~np.isnan(own + off[key])).any()]
    shares = [np.sqrt(np.mean((erred - own) ** 2)) / own.std() for own, erred in pairs if np.ptp(own)]
    share, reaches = max(shares, default=0), []
    for each in quantities:
        tail = probe.tail(each)
        reach = share * (stats.norm.pdf(special.ndtri(tail)) / tail if tail else 1)
        reaches.append((each.at, reach if reach >= _NOTABLE_REACH else 0))
    if any(reach for _, reach in reaches):
        remedy = "Add `verify`, or improve them." if can_verify else "Improve them."
        said = f"The surrogates' own error is {100 * share:.0f} % of the response's sd, and is in no interval. {remedy}"
        yield Doubt("surrogate_error", said, weighed=Weight.over(reaches))


def _domain_doubt(
    probe: Probe, model: Model, quantities: list[Quantity], generator: np.random.Generator
) -> Iterator[Doubt]:
    """Samples near failure seldom meet the rest of a domain's edge. Each of these rows has one variable widened."""
    normal = probe.normal(_TAIL_ROWS, generator)
    normal[np.arange(_TAIL_ROWS), np.arange(_TAIL_ROWS) % normal.shape[1]] *= _TAIL_SD
    normal = np.clip(normal, -8, 8)
    weights = 1 / np.mean(np.exp(normal**2 / 2 * (1 - _TAIL_SD**-2)) / _TAIL_SD, axis=1)
    rarest = sorted((each for each in quantities if each.estimate.value), key=lambda each: each.estimate.value or 0)
    outside = min(
        (np.mean(weights * ~probe.evaluated(model, normal, each.at).in_domain) for each in rarest[:_PROBED_SETTINGS]),
        default=0,
    )
    weight = Weight.over([(each.at, outside / (probe.tail(each) or 1)) for each in rarest])
    if weight.reach >= SERIOUS_REACH:
        said = (
            f"The variables leave a training domain with a probability of about {outside:.1g}. Any failure there is "
            "missed. Widen the ranges under `inputs`, or add `verify`."
        )
        yield Doubt("outside_domain", said, weighed=weight)
