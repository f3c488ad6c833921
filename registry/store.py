"""Where runs, versions, data sets and searches are kept."""

import os
import re
import shutil
import tempfile
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from datagen.files import replacing, safe_name

from .errors import RegistryError, store_errors
from .relocation import relocate

if TYPE_CHECKING:
    from mlflow import MlflowClient

_DEFAULT_FOLDER = "mlruns"
_BARE_SCHEMES = ("databricks", "databricks-uc")
_ANSWER_S = 10


class Store:
    """An MLflow store, and the local folder for data sets and Optuna studies.

    `location` is a folder, a SQLite file or URI, or the URI of a server. Without it, the store is
    MLFLOW_TRACKING_URI, else ./mlruns. Nothing is created until something is written, and MLflow is imported only
    once it is needed.
    """

    def __init__(self, location: str | Path | None = None) -> None:
        if not isinstance(location, str | os.PathLike | Store | None):
            raise RegistryError(f"a store is a folder or a URI, not a {type(location).__name__}.")
        given = str(location or os.environ.get("MLFLOW_TRACKING_URI") or _DEFAULT_FOLDER)
        self.database: Path | None = None
        if given.startswith("sqlite:///"):
            import sqlalchemy

            self.database = Path(sqlalchemy.make_url(given).database or "").resolve()
        elif given.startswith("file:"):
            raise RegistryError(f"MLflow keeps no registry in {given}. Give the folder's plain path as the store.")
        elif given in _BARE_SCHEMES and not isinstance(location, os.PathLike):
            pass  # MLflow's own, as is every URI
        elif "://" not in given:
            path = Path(given).expanduser().resolve()
            self.database = path if path.suffix == ".db" else path / "mlflow.db"
        if self.database is not None and self.database.parent.is_file():
            raise RegistryError(f"{self.database.parent} is a file. A store is a folder, a .db file or a URI.")
        self._given = given
        self.folder = Path(_DEFAULT_FOLDER).resolve() if self.database is None else self.database.parent

    @cached_property
    def uri(self) -> str:
        return self._given if self.database is None else sqlite_uri(self.database)

    def __str__(self) -> str:
        return str(self.folder) if self.database else re.sub(r"//[^/]*@", "//", self.uri)

    @property
    def exists(self) -> bool:
        return self.database is None or self.database.exists()

    @cached_property
    def client(self) -> "MlflowClient":
        from mlflow import MlflowClient

        from .patience import with_patience

        with store_errors(self):
            if self.database is not None and not self.exists:
                self._create(self.database)
            if self.database is not None:
                relocate(self.database)
            elif self.uri.startswith(("http://", "https://")):
                self._check_server()
                return with_patience(MlflowClient(self.uri, self.uri), str(self))
            return MlflowClient(self.uri, self.uri)

    @property
    def datasets_folder(self) -> Path:
        return self.folder / "datasets"

    def search_storage(self, key: str) -> str:
        """The URL of the Optuna study with this key."""
        (self.folder / "optuna").mkdir(parents=True, exist_ok=True)
        return sqlite_uri(self.folder / "optuna" / f"{key}.db")

    def lock(self, name: str) -> FileLock:
        """A lock among the processes that share the folder; it ends with its process."""
        (self.folder / "locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.folder / "locks" / f"{safe_name(name)}.lock")

    def _check_server(self) -> None:
        """Any answer will do. MLflow itself waits two minutes for one."""
        import requests

        try:
            requests.head(f"{self.uri.rstrip('/')}/health", timeout=_ANSWER_S)
        except requests.exceptions.SSLError:
            return  # MLflow has its own settings for certificates
        except requests.RequestException:
            raise RegistryError(f"the server {self} does not answer. Check the address, and that it runs.") from None

    def _create(self, database: Path) -> None:
        from mlflow import MlflowClient

        # MLflow builds its tables in many steps, and a store interrupted among them would never open again.
        with self.lock("create"), tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            if not self.exists:
                fresh = Path(scratch, "mlflow.db")
                MlflowClient(sqlite_uri(fresh), sqlite_uri(fresh)).search_registered_models(max_results=1)
                with replacing(database) as temporary:
                    shutil.copyfile(fresh, temporary)


StoreLocation = Store | str | Path | None


def sqlite_uri(path: Path) -> str:
    import sqlalchemy

    return sqlalchemy.URL.create("sqlite", database=path.as_posix()).render_as_string()


def open_store(store: StoreLocation) -> Store:
    return store if isinstance(store, Store) else Store(store)
