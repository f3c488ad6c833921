"""The released import path of the model protocol, which lives in `models/protocol.py`."""

from .models.protocol import Columns, Evaluation, Flag, Model, ModelWarning

__all__ = ["Columns", "Evaluation", "Flag", "Model", "ModelWarning"]
