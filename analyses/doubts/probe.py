"""A few rows of an analysis, run beside it to measure a doubt. No user's solver is ever run for this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from datagen.doubts.weight import QUANTILE, At
from datagen.models.protocol import Evaluation, Model
from datagen.variables.joint import Variables

from ..grids import with_setting
from ..response import Response
from .quantity import Quantity


@dataclass(frozen=True)
class Probe:
    """What it takes to run rows as an analysis does, with any model.

    Attributes
    ----------
    respond
        Gives the analysis's response for a model.
    setting
        A typical value for each column that the analysis sets itself.
    is_of_failure
        Whether the quantities are probabilities that a limit state is below 0.
    """

    respond: Callable[[Model], Response]
    variables: Variables
    setting: Mapping[str, Any]
    quantities: Sequence[Quantity]
    is_of_failure: bool
    seed: int

    def normal(self, rows: int, generator: np.random.Generator) -> np.ndarray:
        return generator.standard_normal((rows, len(self.variables.random)))

    def evaluated(self, model: Model, normal: np.ndarray, at: At | None = None) -> Evaluation:
        setting = {name: (at or {}).get(name, value) for name, value in self.setting.items()}
        return self.respond(model)(with_setting(self.variables.from_normal(normal), setting))

    def tail(self, quantity: Quantity) -> float | None:
        """The share of all rows that decide it, if it is about a tail."""
        if (probability := quantity.at.get(QUANTILE)) is not None:
            return min(probability, 1 - probability)
        return quantity.tail or (quantity.estimate.value if self.is_of_failure else None)
