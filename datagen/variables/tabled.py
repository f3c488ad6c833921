"""The rows of a user's table in place of random variables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .designs import DesignKind, Seed
from .joint import Variables

_BATCH_ROWS = 2**14


class TabledVariables(Variables):
    """Equally likely rows. `random` only says each column's range or kinds, and `notes` are those of reading them."""

    def __init__(self, rows: pd.DataFrame, constants: Mapping[str, float], notes: Sequence[str] = ()) -> None:
        described: dict[str, Any] = {
            str(name): {"dist": "uniform", "low": column.min(), "high": column.max()}
            if column.dtype.kind == "f" and column.nunique() > 1
            else {"dist": "discrete", "values": sorted(set(column))}
            for name, column in rows.items()
        }
        super().__init__({**constants, **described})
        self.rows, self.notes = rows, notes

    def _at(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        constants = {name: np.full(len(rows), value) for name, value in self.constants.items()}
        return constants | {str(name): column.to_numpy()[rows] for name, column in self.rows.items()}

    def from_normal(self, independent: np.ndarray) -> dict[str, np.ndarray]:
        """Each column's own quantile, as if the columns were independent."""
        places = np.minimum(special.ndtr(independent) * len(self.rows), len(self.rows) - 1).astype(int)
        return self._at(places[:, 0]) | {
            name: np.sort(self.rows[name].to_numpy())[at] for name, at in zip(self.random, places.T, strict=True)
        }

    def batches(self, rows: int, kind: DesignKind, seed: Seed) -> Iterator[dict[str, np.ndarray]]:
        for start in range(0, len(self.rows), _BATCH_ROWS):
            yield self._at(np.arange(start, min(start + _BATCH_ROWS, len(self.rows))))
