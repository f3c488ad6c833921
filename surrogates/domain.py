"""The inputs that a surrogate was trained for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .sampled_region import Support

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Domain:
    """A range for each input, in the estimator's order; the only values seen, for discrete ones; and `fixed`.

    `fixed` holds inputs of the source model that did not vary in training, each with its value (several, if its
    steps differ). The surrogate cannot follow them, so a row that gives one another value is outside the domain.
    `support` says where within the ranges the rows lay, if they did not fill them.
    """

    ranges: Mapping[str, tuple[float, float]]
    levels: Mapping[str, list[float]] = field(default_factory=dict)
    fixed: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    support: Support | None = field(default=None, compare=False)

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
        if self.support is not None:
            far = ~np.any(list(found.values()), axis=0)
            far[far] = self.support.far(np.column_stack([columns[name] for name in self.ranges])[far])
            found["its combination of inputs is far from all training rows"] = far
        for name, held in self.fixed.items():
            if name in columns:
                if self.is_choice(name):
                    same = np.isin(columns[name].astype(str), held)
                else:
                    same = np.any([np.abs(columns[name] - value) <= _ROUNDING * abs(value) for value in held], axis=0)
                reason = f"{name} was always {self.shown(name)} in training, so another value has no effect"
                if not self.is_choice(name):
                    reason += ". To vary it, give the surrogate its range under `inputs`"
                found[reason] = ~same
        return {reason: mask for reason, mask in found.items() if mask.any()}

    def to_json(self) -> dict[str, Any]:
        """All but the support."""
        return {"ranges": dict(self.ranges), "levels": dict(self.levels), "fixed": dict(self.fixed)}

    def is_choice(self, fixed_input: str) -> bool:
        return any(isinstance(value, str) for value in self.fixed[fixed_input])

    def shown_fixed(self) -> str:
        return ", ".join(f"{name} = {self.shown(name)}" for name in self.fixed)

    def shown(self, fixed_input: str) -> str:
        return " or ".join(value if isinstance(value, str) else f"{value:g}" for value in self.fixed[fixed_input])
