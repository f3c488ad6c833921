"""The entry point through which `mlflow.pyfunc.load_model` loads a surrogate."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .file_format import load_surrogate
from .surrogate import Surrogate


class _FrameWithNulls(pd.DataFrame):
    """MLflow's server sends `to_dict`, and JSON has neither NaN nor infinity."""

    def to_dict(self, *arguments: Any, **keywords: Any) -> Any:
        return self.astype(object).where(np.isfinite(self.astype(float)), None).to_dict(*arguments, **keywords)


class _Predictor:
    def __init__(self, surrogate: Surrogate) -> None:
        self.surrogate = surrogate

    def predict(self, model_input: pd.DataFrame, params: object = None) -> pd.DataFrame:
        frame, fixed = pd.DataFrame(model_input), self.surrogate.domain.fixed
        columns = {name: column.to_numpy() for name, column in frame.items()}
        for name in fixed.keys() & columns:  # a record that omits one has a gap where others in its batch give it
            columns[name] = np.array([fixed[name][0] if pd.isna(value) else value for value in columns[name]])
        predicted, in_domain = self.surrogate.predict(columns), np.ones(len(frame), dtype=bool)
        for outside in self.surrogate.violations(columns, predicted).values():
            in_domain &= ~outside
        found = self.surrogate.with_collapses(self.surrogate.with_intervals(predicted, columns), columns)
        kind = pd.DataFrame if np.isfinite(list(found.values())).all() else _FrameWithNulls
        return kind({**found, "in_domain": in_domain}, index=frame.index)


def _load_pyfunc(data_path: str) -> _Predictor:
    return _Predictor(load_surrogate(Path(data_path)))
