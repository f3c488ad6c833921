"""The entry point through which `mlflow.pyfunc.load_model` loads a surrogate."""

from pathlib import Path

import numpy as np
import pandas as pd

from .file_format import load_surrogate
from .surrogate import Surrogate


class _Predictor:
    def __init__(self, surrogate: Surrogate) -> None:
        self.surrogate = surrogate

    def predict(self, model_input: pd.DataFrame, params: object = None) -> pd.DataFrame:
        frame = pd.DataFrame(model_input)
        columns = {name: column.to_numpy() for name, column in frame.items()}
        predicted, in_domain = self.surrogate.predict(columns), np.ones(len(frame), dtype=bool)
        for outside in self.surrogate.violations(columns, predicted).values():
            in_domain &= ~outside
        found = self.surrogate.with_intervals(predicted, columns)
        return pd.DataFrame({**found, "in_domain": in_domain}, index=frame.index)


def _load_pyfunc(data_path: str) -> _Predictor:
    return _Predictor(load_surrogate(Path(data_path)))
