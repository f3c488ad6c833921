"""The inputs that a surrogate was trained for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Domain:
    """A range for each input, in the estimator's order; the only values seen, for discrete ones; and `fixed`.

    `fixed` holds inputs of the source model that had one value throughout training. The surrogate cannot follow
    them, so a row that gives one another value is outside the domain.
    """

    ranges: Mapping[str, tuple[float, float]]
    levels: Mapping[str, list[float]] = field(default_factory=dict)
    fixed: Mapping[str, Any] = field(default_factory=dict)

    def violations(self, columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """For each way in which some rows leave the domain, its description and the mask of those rows."""
        found = {}
        for name, (low, high) in self.ranges.items():
            values, slack = columns[name], _ROUNDING * (high - low)
            if name in self.levels:
                reason = f"{name} is none of the values trained on ({', '.join(f'{v:g}' for v in self.levels[name])})"
                found[reason] = ~np.isin(values, self.levels[name])
            else:
                inside = (values >= low - slack) & (values <= high + slack)
                found[f"{name} is outside the training range {low:.6g} to {high:.6g}"] = ~inside
        for name, value in self.fixed.items():
            if name in columns:
                if isinstance(value, float):
                    same, shown = np.isclose(columns[name], value, rtol=_ROUNDING, atol=0), f"{value:g}"
                else:
                    same = np.array([_same_choice(cell, value) for cell in columns[name]], dtype=bool)
                    shown = value if isinstance(value, str) else "a table"
                found[f"{name} was always {shown} in training, so another value has no effect"] = ~same
        return {reason: mask for reason, mask in found.items() if mask.any()}


def _same_choice(cell: object, value: object) -> bool:
    return isinstance(cell, str) and cell == value
