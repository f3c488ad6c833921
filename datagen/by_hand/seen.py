"""The results that a table held when its last batch was chosen, in a file beside it.

A batch follows from the results before it. With this record, a spreadsheet that rounds them changes no later batch, and
a correction can be named. The table stays the record of the runs: nothing here stands in for a cell that is empty.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..files import replacing
from .results import Results
from .rows import is_beyond_rounding, last_place, spread_of

SEEN_FORMAT = 1


class Seen:
    def __init__(self, table: Path) -> None:
        self.path = table.with_name(f"{table.name}.seen.json")
        self._values: dict[str, dict[str, float]] = {}
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):  # its loss can only cost runs
            record = json.loads(self.path.read_bytes())
            if record["format"] == SEEN_FORMAT:
                self._values = {
                    name: {row: float(value) for row, value in own.items()} for name, own in record["results"].items()
                }

    def _pairs(self, results: Results) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """For each output, the rows that hold another number now, and the numbers that they held."""
        for name, values in results.values.items():
            earlier = np.array([self._values.get(name, {}).get(row, np.nan) for row in results.ids])
            rows = np.flatnonzero(np.isfinite(earlier + values) & (earlier != values))
            if len(rows):
                yield name, rows, earlier[rows]

    def restore_digits(self, results: Results) -> None:
        """Put back the digits of each result that has merely been rounded since."""
        for name, rows, earlier in self._pairs(results):
            values = results.values[name]
            now, spread = values[rows], spread_of(*[values[np.isfinite(values)]] * 2)
            is_rounded = (np.abs(now - earlier) <= 0.5001 * last_place(now)) & ~is_beyond_rounding(now, earlier, spread)
            # A spreadsheet rounds a whole column. One number that lost digits alone was typed.
            if np.count_nonzero(is_rounded) > 1:
                values[rows[is_rounded]] = earlier[is_rounded]

    def corrections(self, results: Results) -> list[str]:
        return [
            f"{name} of {results.ids[row]} was {before:.12g}, and is {results.values[name][row]:.12g}"
            for name, rows, earlier in self._pairs(results)
            for row, before in zip(rows, earlier, strict=True)
        ]

    def keep(self, results: Results) -> None:
        values = {
            name: {row: value for row, value in zip(results.ids, own.tolist(), strict=True) if np.isfinite(value)}
            for name, own in results.values.items()
        }
        if any(values.values()):
            with replacing(self.path) as temporary:
                temporary.write_text(json.dumps({"format": SEEN_FORMAT, "results": values}), encoding="utf-8")
