"""The region that a surrogate's design covers, and how the runs are spread over it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from ..models.protocol import Columns
from ..variables.designs import DesignKind, Seed, unit_design
from ..variables.distributions import TAIL_SIGMAS
from ..variables.joint import Variables

WIDENING = 1.8


@dataclass(frozen=True)
class Box:
    """The region to sample evenly: a range for each input, and the only values allowed for those with `levels`.

    Attributes
    ----------
    levels
        Numbers, or names.
    widened
        Inputs that follow their distributions instead, with the sd in standard normal space times WIDENING.
    along
        At most one input, and its values: each run has a row for each.
    shifts_along
        Whether each run has one end and a random place in each step instead, so that it tests the interpolation.
    """

    ranges: Mapping[str, tuple[float, float]]
    levels: Mapping[str, list[Any]] = field(default_factory=dict)
    widened: Variables | None = None
    along: Mapping[str, list[float]] = field(default_factory=dict)
    shifts_along: bool = False

    @property
    def kinds(self) -> dict[str, list[str]]:
        return {name: levels for name, levels in self.levels.items() if isinstance(levels[0], str)}

    @property
    def rows_a_run(self) -> int:
        return next(map(len, self.along.values()), 1)

    def sample(self, rows: int, kind: DesignKind, seed: Seed) -> Columns:
        """`rows` counts runs."""
        names = sorted(self.ranges.keys() - self.along.keys())
        unit = dict(zip(names, unit_design(kind, rows, len(names), seed).T, strict=True))
        columns = {name: low + (high - low) * unit[name] for name, (low, high) in self.ranges.items() if name in unit}
        for name, levels in self.levels.items():
            listed = np.array(levels, dtype=object if name in self.kinds else float)
            columns[name] = listed[(unit[name] * len(levels)).astype(int)]
        if self.widened is not None:
            tail = special.ndtr(-TAIL_SIGMAS / WIDENING)
            shares = tail + (1 - 2 * tail) * np.column_stack([unit[name] for name in self.widened.random])
            drawn = self.widened.from_normal(WIDENING * special.ndtri(shares))
            columns |= {name: np.clip(values, *self.ranges[name]) for name, values in drawn.items()}
        columns = {name: np.repeat(values, self.rows_a_run) for name, values in columns.items()}
        columns |= {name: self._places(np.array(values), rows, seed) for name, values in self.along.items()}
        return {name: columns[name] for name in self.ranges}

    def _places(self, values: np.ndarray, runs: int, seed: Seed) -> np.ndarray:
        places = np.tile(np.arange(len(values), dtype=float), (runs, 1))
        if self.shifts_along:
            within_steps = np.random.default_rng([*np.atleast_1d(seed), 1]).random((runs, len(values) - 1))
            places[::2, 1:] -= within_steps[::2]
            places[1::2, :-1] += within_steps[1::2]
        return np.interp(places.ravel(), np.arange(len(values)), values)

    def describe(self) -> dict[str, Any]:
        """It keys stored runs, so what most boxes lack is left out."""
        record: dict[str, Any] = {
            "ranges": {name: [float(bound) for bound in bounds] for name, bounds in self.ranges.items()},
            "levels": dict(self.levels),
        }
        if self.widened is not None:
            variables = {name: each.model_dump(exclude_none=True) for name, each in self.widened.random.items()}
            record["widened"] = {"by": WIDENING, "variables": variables, "correlation": self.widened.correlation}
        if self.along:
            record["along"] = {"values": dict(self.along), "shifted": self.shifts_along}
        return record
