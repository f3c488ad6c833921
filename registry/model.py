"""A registered surrogate as a model."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from datagen.models.protocol import Columns, Evaluation, Flag, Model
from surrogates.surrogate import Surrogate


class RegisteredModel(Model):
    """One version of a registered surrogate. Rows outside its training domain are computed and flagged.

    Attributes
    ----------
    surrogate
        The estimator, with its domain, units, test metrics and source.
    diagnostics
        Its trials, learning curves and test rows.
    run_id
        The MLflow run that trained it.
    """

    def __init__(
        self, model_name: str, version: int, run_id: str, surrogate: Surrogate, diagnostics: Mapping[str, Any]
    ) -> None:
        self.model_name, self.version, self.run_id = model_name, version, run_id
        self.surrogate, self.diagnostics = surrogate, diagnostics
        self.name = f"{model_name}/{version}"
        self.inputs, self.outputs = tuple(surrogate.inputs), tuple(surrogate.outputs)
        # Read only to flag rows that give them another value.
        fixed = surrogate.domain.fixed
        self.defaults = dict.fromkeys(fixed)
        self.pinned = tuple((name, value) for name, held in fixed.items() for value in held)
        self.text_inputs = frozenset(filter(surrogate.domain.is_choice, fixed))
        self.surrogates = ((model_name, version),)

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        flags = {
            Flag(f"outside the training domain of {self.name}, as {reason}", out_of_domain=True): mask
            for reason, mask in self.surrogate.domain.violations(columns).items()
        }
        return Evaluation(self.surrogate.predict(columns), flags)

    def predict(self, columns: Mapping[str, Any]) -> pd.DataFrame:
        """The outputs, their 95 % prediction intervals and `in_domain`, for a data frame or a mapping of columns."""
        evaluation = self.evaluate(columns)
        index = columns.index if isinstance(columns, pd.DataFrame) else None
        return pd.DataFrame(
            {**self.surrogate.with_intervals(evaluation.outputs), "in_domain": evaluation.in_domain}, index=index
        )

    def describe(self) -> Any:
        # The run tells apart versions that share a number, as after a model was deleted and trained anew.
        return {"surrogate": self.name, "run": self.run_id}
