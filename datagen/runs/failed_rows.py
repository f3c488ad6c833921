"""Rows for which a solver gave no result: saying where they lie."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..doubts.record import Doubt

REASON = "reason for the failure"
_NARROW_SHARE = 0.7


def failure_words(failed: pd.DataFrame, total: int, ranges: Mapping[str, tuple[float, float]]) -> Doubt:
    """How many rows failed, in which part of the inputs' `ranges`, and why the first did."""
    known = {name: failed[name].dropna() for name in ranges if failed[name].notna().any()}
    spans = {name: (each.min(), each.max()) for name, each in known.items() if not isinstance(each.iloc[0], str)}
    shares = {name: np.ptp(span) / max(np.ptp(ranges[name]), 1e-300) for name, span in spans.items()}
    narrow = sorted((name for name in spans if shares[name] < _NARROW_SHARE), key=lambda name: shares[name])[:4]
    places = [f"{name} {each.iloc[0]}" for name, each in known.items() if name not in spans and each.nunique() == 1]
    where = ", ".join([*places, *(f"{name} from {spans[name][0]:.4g} to {spans[name][1]:.4g}" for name in narrow)])
    first_reason = failed[REASON].iloc[0].removesuffix(".")
    return Doubt(
        "rows_without_result",
        f"{len(failed):,} of {total:,} rows have no result and were left out. "
        f"They lie {f'at {where}' if where else 'all over the ranges'}. The first: {first_reason}.",
        rows=len(failed),
        of_rows=total,
    )
