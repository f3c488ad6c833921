"""Learning where a surrogate's model collapses or gives no number, and testing that once."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analyses.grids import columns_of
from datagen.doubts.record import Doubt
from surrogates.collapse import COLLAPSE, OutputBoundary
from surrogates.surrogate import Surrogate

from ..sources.training_data import Beyond, TrainingData


def with_boundaries(surrogate: Surrogate, data: TrainingData) -> tuple[Surrogate, list[Doubt]]:
    """Rows without a number that lie scattered among the others have no boundary, and keep their own warning."""
    found = {kind: _tested(rows, data) for kind, rows in data.beyond.items() if len(rows.fitted) or len(rows.test)}
    doubts = []
    if COLLAPSE in data.beyond and COLLAPSE not in found:
        said = "None of its runs collapsed, so it never predicts a collapse. `verify` looks for rarer ones."
        doubts.append(Doubt("no_collapse_seen", said))
    if COLLAPSE in found and not (record := found[COLLAPSE].record)["is_clear"]:
        said = (
            f"Its {record['beyond']:,} collapsed runs, among {record['rows']:,}, do not show where the structure "
            "collapses. Train on more rows or on wider ranges, or add `verify`."
        )
        doubts.append(Doubt("poor_boundary", said))
    kept = {kind: each for kind, each in found.items() if kind == COLLAPSE or each.record["is_clear"]}
    return replace(surrogate, boundaries=kept), doubts


def _tested(beyond: Beyond, data: TrainingData) -> OutputBoundary:
    """All rows but the test rows are fitted, as each is also left out in turn to choose the boundary's shape."""
    domain, test = data.domain, data.datasets["test"].frame
    within = pd.concat([each.frame for role, each in data.datasets.items() if role != "test"])
    if not len(beyond.fitted):  # the only rows that show it are worth more than a test
        beyond = Beyond(beyond.test, beyond.fitted)

    def labelled(inside: pd.DataFrame, outside: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        inputs = np.vstack([domain.encoded(columns_of(each)) for each in (inside, outside) if len(each)])
        return inputs.astype(float), np.arange(len(inputs)) >= len(inside)

    boundary, _ = OutputBoundary.fitted(*labelled(within, beyond.fitted))
    inputs, is_beyond = labelled(test, beyond.test)
    boundary = boundary.tested(boundary.reserve(inputs) < 0, is_beyond)
    ranges = {
        name: [min(low, float(beyond.fitted[name].min())), max(high, float(beyond.fitted[name].max()))]
        for name, (low, high) in domain.ranges.items()
        if name not in domain.kinds
    }
    return boundary._replace(record={**boundary.record, "ranges": ranges})
