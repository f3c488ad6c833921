"""The answers and the warning that the methods for a distribution share."""

from collections.abc import Mapping

from datagen.doubts.record import Doubt
from datagen.doubts.weight import QUANTILE, Weight, Where

from ..results import Answer, Estimate


def answers(of: str, mean: Estimate, sd: Estimate, quantiles: Mapping[str, Estimate]) -> list[Answer]:
    of_quantiles = [Answer(f"quantile {key}", each, of, at={QUANTILE: float(key)}) for key, each in quantiles.items()]
    return [Answer(f"mean of {of}", mean, of), Answer("sd", sd, of), *of_quantiles]


def is_open(estimate: Estimate) -> bool:
    return None in (estimate.low, estimate.high)


def unbounded(text: str, quantile: str) -> Doubt:
    return Doubt("open_interval", text, weighed=Weight(where=Where.of([{QUANTILE: float(quantile)}]), in_interval=True))
