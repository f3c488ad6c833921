"""The inputs that a surrogate was trained for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .reasons import Reason
from .sampled_region import RunSpans, Sphere, Support

ROUNDING = 1e-9


class NarrowerRange(NamedTuple):
    """Where the input `name` is `kind`, the input `of` was only seen from `low` to `high`."""

    name: str
    kind: str
    of: str
    low: float
    high: float


@dataclass(frozen=True)
class Domain:
    """A range for each input, in the estimator's order; the only values seen, for discrete ones; and `fixed`.

    `fixed` holds inputs of the source model that did not vary in training, each with its value (several, if its
    steps differ). The surrogate cannot follow them, so a row that gives one another value is outside the domain.
    `support`, `sphere` and `spans` say where within the ranges the rows lay, if they did not fill them.
    An input with `kinds` holds one of those names, and its range is that of their places in the list.
    `along` has the input that curves run along, with the values at which to show them.
    """

    ranges: Mapping[str, tuple[float, float]]
    levels: Mapping[str, list[float]] = field(default_factory=dict)
    fixed: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    support: Support | None = field(default=None, compare=False)
    kinds: Mapping[str, list[str]] = field(default_factory=dict)
    along: Mapping[str, list[float]] = field(default_factory=dict)
    narrower: Sequence[NarrowerRange] = ()
    sphere: Sphere | None = field(default=None, compare=False)
    spans: RunSpans | None = field(default=None, compare=False)

    @property
    def encoded_names(self) -> list[str]:
        """Of the columns of `encoded`."""
        return [
            label
            for name in self.ranges
            for label in ([f"{name} is {kind}" for kind in self.marked_kinds(name)] if name in self.kinds else [name])
        ]

    def encoded(self, columns: Mapping[str, Any], by_column: bool = False) -> np.ndarray:
        """Shape (rows, columns), with 1 or 0 for each kind. An unseen kind is an even blend of all.

        `by_column` lays each column out in one piece, which is quicker to do.
        """
        parts = []
        for name in self.ranges:
            if name in self.kinds:
                given, blend = np.asarray(columns[name], object), 1 / len(self.kinds[name])
                is_kind = {kind: given == kind for kind in self.kinds[name]}
                is_seen = np.any(list(is_kind.values()), axis=0)
                parts += [np.where(is_seen, is_kind[kind], blend) for kind in self.marked_kinds(name)]
            else:
                parts.append(columns[name])
        return np.array(parts, float).T if by_column else np.column_stack(parts)

    def runs_and_places(self, encoded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For curves: the columns of `encoded` that tell the run, and the one that it runs along."""
        at = self.encoded_names.index(next(iter(self.along)))
        return np.delete(encoded, at, axis=1), encoded[:, at]

    def marked_kinds(self, name: str) -> list[str]:
        """Of two kinds, one column tells all. More have one each, so that none is the odd one out."""
        return self.kinds[name][1:] if len(self.kinds[name]) == 2 else self.kinds[name]

    def shown_ranges(self) -> dict[str, list[Any]]:
        """Each input's two ends, or its kinds."""
        return {name: list(self.kinds.get(name, ends)) for name, ends in self.ranges.items()}

    def violations(self, columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """For each way in which some rows leave the domain, its description and the mask of those rows."""
        found: dict[str, np.ndarray] = {}

        def so_far_inside() -> np.ndarray:
            return ~np.any([np.zeros(len(columns[next(iter(self.ranges))]), bool), *found.values()], axis=0)

        for name, (low, high) in self.ranges.items():
            values, slack = columns[name], ROUNDING * (high - low)
            if name in self.kinds:
                reason = f"{name} is none of the kinds trained on ({', '.join(self.kinds[name])})"
                found[reason] = ~np.any([np.asarray(values, object) == kind for kind in self.kinds[name]], axis=0)
            elif name in self.levels:
                reason = f"{name} is none of the values trained on ({', '.join(f'{v:g}' for v in self.levels[name])})"
                found[reason] = ~np.isin(values, self.levels[name])
            elif not len(values) or not low - slack <= np.min(values) <= np.max(values) <= high + slack:
                inside = (values >= low - slack) & (values <= high + slack)
                found[f"{name} is outside the training range {low:.6g} to {high:.6g}"] = ~inside
        for name, kind, of, low, high in self.narrower:
            reason = f"{of} is outside {low:.6g} to {high:.6g}, its range in training where {name} is {kind}"
            found[reason] = (np.asarray(columns[name], object) == kind) & ((columns[of] < low) | (columns[of] > high))
        if self.support is not None:
            far = so_far_inside()
            far[far] = self.support.far(self.encoded(columns)[far])
            found["its combination of inputs is far from all training rows"] = far
        if self.spans is not None:
            beyond = so_far_inside()
            beyond[beyond] = self.spans.beyond(*self.runs_and_places(self.encoded(columns)[beyond]))
            found[f"{next(iter(self.along))} lies beyond the ends of the most similar runs"] = beyond
        if self.sphere is not None:
            within = so_far_inside()
            found["its combination of inputs is less likely than the training rows"] = within & self.sphere.far(columns)
        for name, held in self.fixed.items():
            if name in columns:
                if self.is_choice(name):
                    same = np.isin(columns[name].astype(str), held)
                else:
                    same = np.any([np.abs(columns[name] - value) <= ROUNDING * abs(value) for value in held], axis=0)
                reason = f"{name} was always {self.shown(name)} in training, so another value has no effect"
                if not self.is_choice(name):
                    reason += ". To vary it, give the surrogate its range under `inputs`, and no value under `with`"
                found[Reason(reason, "held_fixed", name)] = ~same
        return {reason: mask for reason, mask in found.items() if mask.any()}

    def scattered_rows(self, count: int, generator: np.random.Generator) -> dict[str, np.ndarray]:
        """Evenly over each input's range or values."""
        return {
            name: generator.choice(np.array(listed, object if name in self.kinds else float), count)
            if (listed := self.kinds.get(name) or self.levels.get(name))
            else generator.uniform(*ends, count)
            for name, ends in self.ranges.items()
        }

    def to_json(self) -> dict[str, Any]:
        """All but `support`, `sphere` and `spans`. It keys stored versions, so what most domains lack is left out."""
        rare = {name: found for name in ("kinds", "along", "narrower") if (found := getattr(self, name))}
        return {"ranges": dict(self.ranges), "levels": dict(self.levels), "fixed": dict(self.fixed), **rare}

    def is_choice(self, fixed_input: str) -> bool:
        return any(isinstance(value, str) for value in self.fixed[fixed_input])

    def shown_fixed(self) -> str:
        return ", ".join(f"{name} = {self.shown(name)}" for name in self.fixed)

    def shown(self, fixed_input: str) -> str:
        return " or ".join(value if isinstance(value, str) else f"{value:g}" for value in self.fixed[fixed_input])
