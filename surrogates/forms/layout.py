"""Which input columns have a special part, and the estimators that follow from that."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..families import STORED_FAMILIES
from ..families.base import Family
from .corrected_base import CorrectedBase
from .reduced_basis import ReducedBasis


class Layout(NamedTuple):
    """The column that curves run `along`, and the number of last columns that hold a base's predictions."""

    along: int | None = None
    base_columns: int = 0

    def runs(self, inputs: np.ndarray) -> np.ndarray:
        """A number for each row, which the rows of one run share."""
        own = inputs[:, : inputs.shape[1] - self.base_columns]
        own = own if self.along is None else np.delete(own, self.along, axis=1)
        return np.unique(own, axis=0, return_inverse=True)[1]

    def estimator(self, family: str, settings: Mapping[str, Any]) -> Family:
        """With those of `settings` that its family has, in the forms that `curves` and `base` choose."""
        estimator = STORED_FAMILIES[family]()
        estimator.set_params(**{name: settings[name] for name in estimator.get_params().keys() & settings})
        log_outputs = estimator.log_outputs
        if self.along is not None and settings.get("curves") in ("modes", "aligned modes"):
            aligned = settings["curves"] != "modes"
            estimator = ReducedBasis(estimator.set_params(log_outputs=False), self.along, aligned, log_outputs)
        if self.base_columns:
            as_input = settings.get("base") == "input"
            estimator = CorrectedBase(estimator.set_params(log_outputs=False), self.base_columns, as_input, log_outputs)
        return estimator
