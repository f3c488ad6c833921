"""Waiting for a server that is away. MLflow itself repeats only the requests that are safe to send twice."""

import functools
import re
import time
from collections.abc import Callable
from typing import Any

from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from datagen.runs.stopping import LOG

_PATIENCE_S, _PAUSE_S = 120, 3
_AWAY = re.compile(r"error code 50[234]|too many 50[234]|Connection ?(aborted|reset|refused|Error)|RemoteDisconnected")


def with_patience(client: MlflowClient, server: str) -> MlflowClient:
    """A write that the server got after all is made twice, which costs less than losing the run."""

    def patient(method: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(method)
        def call(*arguments: Any, **keywords: Any) -> Any:
            start, is_said = time.monotonic(), False
            while True:
                try:
                    return method(*arguments, **keywords)
                except MlflowException as error:
                    if not _AWAY.search(str(error)) or time.monotonic() > start + _PATIENCE_S:
                        raise
                if not is_said:
                    LOG.warning(f"Waiting for the server {server}, for up to {_PATIENCE_S} s.")
                is_said = True
                time.sleep(_PAUSE_S)

        return call

    for name in dir(MlflowClient):
        if name.startswith(("create_", "log_", "set_", "update_", "finalize_", "search_")):
            setattr(client, name, patient(getattr(client, name)))
    return client
