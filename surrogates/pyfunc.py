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
        in_domain = np.ones(len(frame), dtype=bool)
        for outside in self.surrogate.domain.violations(columns).values():
            in_domain &= ~outside
        predicted = self.surrogate.with_intervals(self.surrogate.predict(columns))
        return pd.DataFrame({**predicted, "in_domain": in_domain}, index=frame.index)


def _load_pyfunc(data_path: str) -> _Predictor:
    return _Predictor(load_surrogate(Path(data_path)))
