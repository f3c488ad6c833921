"""The MLflow UI on a store."""

import socket
import sys

from .errors import RegistryError
from .store import Store

LOOPBACK = "127.0.0.1"
# These serve MLflow's language-model features, which would fetch from the web.
UI_ENVIRONMENT = {
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "MLFLOW_MODEL_CATALOG_URI": "",
}


def ui_command(store: Store, port: int) -> list[str]:
    """The command that serves the store on loopback, once it is known that the store exists and the port is free."""
    if store.uri.startswith(("http://", "https://")):
        raise RegistryError(f"the store {store} is a server with a UI of its own. Open that address.")
    if not store.exists:
        raise RegistryError(f"there is no store in {store}. Run a study first, or choose another --store.")
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError as error:
        raise RegistryError(f"cannot use port {port}: {error.strerror}. Choose another with --port.") from None
    options = {
        "--backend-store-uri": store.uri,
        "--default-artifact-root": (store.folder / "artifacts").as_uri(),
        "--host": LOOPBACK,
        "--port": str(port),
        "--workers": "1",
    }
    arguments = [word for option in options.items() for word in option]
    return [sys.executable, "-m", "mlflow", "server", "--no-serve-artifacts", *arguments]
