"""A fitted estimator with the names, domain and record that make it usable on its own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .domain import Domain
from .families import family_name
from .families.base import Family
from .prediction_intervals import bounds

ENDINGS = ("", "_low", "_high")


@dataclass(frozen=True)
class Surrogate:
    """What the registry holds.

    Attributes
    ----------
    units
        The unit of each input and output, "" where it is not known.
    test
        `r2`, `rmse` and `max_error` of each output on the test rows, and the `coverage` of its interval there.
    source
        What it was trained on: the model's steps or the table, the data sets and the seed. It is a record, never run.
    warnings
        Doubts about the training data or the fit, to be passed on wherever the surrogate is used.
    half_widths
        Of each output's 95 % prediction interval, if it has one: see `prediction_intervals`.
    """

    estimator: Family
    domain: Domain
    outputs: list[str]
    units: Mapping[str, str] = field(default_factory=dict)
    test: Mapping[str, Mapping[str, float | None]] = field(default_factory=dict)
    source: Mapping[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    half_widths: Mapping[str, float | None] = field(default_factory=dict)

    @property
    def inputs(self) -> list[str]:
        return list(self.domain.ranges)

    @property
    def family(self) -> str:
        return family_name(self.estimator)

    def predict(self, columns: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """The outputs for columns of one length, matched by name. `domain.violations` says which rows to doubt."""
        predicted = self.estimator.predict(np.column_stack([columns[name] for name in self.inputs]))
        return dict(zip(self.outputs, predicted.reshape(len(predicted), -1).T.copy(), strict=True))

    def with_intervals(self, predicted: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Each output, followed by OUTPUT_low and OUTPUT_high, which are NaN if it has no interval."""
        values = np.column_stack([predicted[name] for name in self.outputs])
        parts = values, *bounds(self.estimator, [self.half_widths.get(name) for name in self.outputs], values)
        return {
            name + ending: part[:, index]
            for index, name in enumerate(self.outputs)
            for ending, part in zip(ENDINGS, parts, strict=True)
        }
