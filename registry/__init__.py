"""All access to MLflow: runs, versions, aliases and lookup."""

import os

import lazy_loader

# Before mlflow is imported: the product contacts no address that the user did not give it.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
os.environ.setdefault("MLFLOW_LOGGING_LEVEL", "WARNING")
os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
