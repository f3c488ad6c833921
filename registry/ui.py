"""The MLflow UI on a store."""

import os
import signal
import socket
import subprocess
import sys
from typing import NoReturn

from .errors import RegistryError, store_errors
from .lookup import all_pages
from .store import Store

LOOPBACK = "127.0.0.1"
# These serve MLflow's language-model features, which would fetch from the web.
UI_ENVIRONMENT = {
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "MLFLOW_MODEL_CATALOG_URI": "",
}


def ui_address(store: Store, port: int) -> str:
    """Of the newest study's runs. MLflow has no setting for it, and without this opens on its language-model view."""
    with store_errors(store):
        studies = [each.experiment_id for each in all_pages(store.client.search_experiments)]
        newest = store.client.search_runs(studies, max_results=1)
    page = f"experiments/{newest[0].info.experiment_id}/runs" if newest else "experiments"
    return f"http://{LOOPBACK}:{port}/#/{page}?workflowType=machine_learning"


def open_when_ready(address: str, port: int) -> None:
    """From a process of its own, as this one is about to become the server."""
    script = (
        "import socket, sys, time, webbrowser\n"
        "for _ in range(240):\n"
        "    time.sleep(0.5)\n"
        "    if socket.socket().connect_ex((sys.argv[1], int(sys.argv[2]))) == 0:\n"
        "        sys.exit(not webbrowser.open(sys.argv[3]))"
    )
    quiet = subprocess.DEVNULL
    subprocess.Popen(
        [sys.executable, "-c", script, LOOPBACK, str(port), address], stdin=quiet, stdout=quiet, stderr=quiet
    )


def serve(command: list[str]) -> NoReturn:
    """Hand over to the server, and end as it does."""
    environment = UI_ENVIRONMENT | {name: value for name, value in os.environ.items() if name != "MLFLOW_TRACKING_URI"}
    if sys.platform != "win32":
        os.execve(command[0], command, environment)
    # Windows cannot replace a process. Its Ctrl+C reaches the server too, so this one only has to wait.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(command, env=environment))


def ui_command(store: Store, port: int) -> list[str]:
    """The command that serves the store on loopback, once it is known that the store exists and the port is free."""
    if store.uri.startswith(("http://", "https://")):
        raise RegistryError(f"the store {store} is a server with a UI of its own. Open that address.")
    if not store.exists:
        raise RegistryError(f"there is no store in {store}. Run a study first, or choose another --store.")
    store.client  # noqa: B018  (opening it puts the paths of a moved store right)
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError as error:
        raise RegistryError(f"cannot use port {port}: {error.strerror}. Choose another with --port.") from None
    options = {
        "--backend-store-uri": store.uri,
        "--default-artifact-root": store.artifacts_uri,
        "--host": LOOPBACK,
        "--port": str(port),
        "--workers": "1",
    }
    arguments = [word for option in options.items() for word in option]
    return [sys.executable, "-m", "mlflow", "server", "--no-serve-artifacts", *arguments]
