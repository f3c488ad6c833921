"""Running a model over many rows, a batch at a time."""

from collections.abc import Callable

import numpy as np

from ..errors import ModelError
from ..models.protocol import Columns, Evaluation, Model, Tally

Progress = Callable[[int, int], None]  # the work done and the whole of it

_BATCH_ROWS = 2**14


def no_progress(done: int, total: int) -> None:
    """Report nothing."""


def run_rows(model: Model, columns: Columns, rows: int, progress: Progress = no_progress) -> tuple[Evaluation, Tally]:
    """The model's outputs for all rows, with the count of its flags."""
    parts: list[Evaluation] = []
    tally = Tally()
    for start in range(0, rows, _BATCH_ROWS):
        progress(start, rows)
        stop = min(start + _BATCH_ROWS, rows)
        try:
            parts.append(model.evaluate({name: values[start:stop] for name, values in columns.items()}, stop - start))
        except ModelError as error:
            if error.row is not None:
                error.row += start
            raise
        tally.add(parts[-1])
    progress(rows, rows)
    outputs = {name: np.concatenate([part.outputs[name] for part in parts]) for name in parts[0].outputs}
    flags = {
        flag: np.concatenate([part.flags.get(flag, np.zeros(part.rows, dtype=bool)) for part in parts])
        for flag in tally.flagged
    }
    marks = [part.collapsed for part in parts]
    collapsed = None
    if any(each is not None for each in marks):
        collapsed = np.concatenate(
            [np.zeros(part.rows, bool) if each is None else each for part, each in zip(parts, marks, strict=True)]
        )
    return Evaluation(outputs, flags, collapsed), tally
