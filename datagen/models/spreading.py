"""The rows of one call of a slow model, in parts on a cluster."""

import time
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ..errors import among
from .protocol import Columns, Evaluation

_MOST_PARTS, _PART_S, _WORTH_SENDING_S = 256, 0.1, 0.25
_FIRST_PARTS = 16

Call = Callable[[Columns, int], Evaluation]


class Spreader:
    """Sends calls away unless those so far show that they are quicker than the sending."""

    def __init__(self, cluster: Executor) -> None:
        self._cluster = cluster
        self._row_s: float | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """On a worker, a model runs its rows itself."""
        return type(None), ()

    def __call__(self, call: Call, columns: Columns, rows: int) -> Evaluation:
        if not rows or (self._row_s is not None and self._row_s * rows < _WORTH_SENDING_S):
            evaluation, spent_s = _timed(call, columns, rows)
            self._row_s = spent_s / max(rows, 1)
            return evaluation
        count = _FIRST_PARTS if self._row_s is None else min(int(self._row_s * rows / _PART_S), _MOST_PARTS)
        blocks = np.array_split(np.arange(rows), min(count, rows))
        parts = [{name: values[block] for name, values in columns.items()} for block in blocks]
        futures = [
            self._cluster.submit(_timed, call, part, len(block)) for part, block in zip(parts, blocks, strict=True)
        ]
        try:
            found = []
            for block, future in zip(blocks, futures, strict=True):
                with among(block):
                    found.append(future.result())
        finally:
            for future in futures:
                future.cancel()
        self._row_s = sum(spent_s for _, spent_s in found) / rows
        return _joined([evaluation for evaluation, _ in found], blocks)


def _timed(call: Call, columns: Columns, rows: int) -> tuple[Evaluation, float]:
    start = time.perf_counter()
    with np.errstate(all="ignore"):
        return call(columns, rows), time.perf_counter() - start


def _joined(parts: list[Evaluation], blocks: list[np.ndarray]) -> Evaluation:
    """An output of the wrong length stays so, and is refused as it would be on one machine."""
    pairs = list(zip(parts, map(len, blocks), strict=True))
    outputs = {
        name: np.ma.concatenate(
            [own if np.ndim(own := part.outputs[name]) else np.full(rows, own) for part, rows in pairs]
        )
        for name in parts[0].outputs
    }
    flags = {
        flag: np.concatenate([np.broadcast_to(part.flags.get(flag, False), rows) for part, rows in pairs])
        for flag in dict.fromkeys(flag for part in parts for flag in part.flags)
    }
    if all(part.collapsed is None for part in parts):
        return Evaluation(outputs, flags)
    marks = [np.broadcast_to(False if part.collapsed is None else part.collapsed, rows) for part, rows in pairs]
    return Evaluation(outputs, flags, np.concatenate(marks))
