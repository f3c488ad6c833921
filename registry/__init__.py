"""All access to MLflow: runs, versions, aliases and lookup."""

import logging
import os
import warnings

import lazy_loader

from _firesurrogate_packages import require_visible

require_visible("datagen", "surrogates")

# Before mlflow is imported: the product contacts no address that the user did not give it.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
os.environ.setdefault("MLFLOW_LOGGING_LEVEL", "WARNING")
# Pauses that double from 2 s bridge two minutes without the server. One that is down at the start is said at once.
os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "7")
os.environ.setdefault("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "1")
os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
logging.getLogger("mlflow.store.db.utils").disabled = True  # it adds a traceback to each error that it raises
# In a notebook it would ask for widgets, for progress bars that are turned off above.
warnings.filterwarnings("ignore", "IProgress not found", module="tqdm")

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
