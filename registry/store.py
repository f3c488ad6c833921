"""Where runs, versions, data sets and searches are kept."""

import errno
import os
import re
import shutil
import tempfile
import uuid
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from datagen.files import replacing, safe_name
from datagen.runs.stopping import LOG

from .damage import is_damaged_database
from .errors import RegistryError, store_errors
from .relocation import file_uri, relocate

if TYPE_CHECKING:
    from mlflow import MlflowClient

_DEFAULT_FOLDER = "mlruns"
_BARE_SCHEMES = ("databricks", "databricks-uc")
_ANSWER_S = 10
# The longest path in a store, less the study's name: a file of the code that a version carries.
LONGEST_PATH_CHARACTERS = 140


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
    def artifacts_uri(self) -> str:
        return file_uri(self.folder / "artifacts")

    @property
    def datasets_folder(self) -> Path:
        return self.folder / "datasets"

    def search_storage(self, key: str) -> str:
        """The URL of the Optuna study with this key, whose lock the caller holds. A damaged one starts afresh."""
        path = self.folder / "optuna" / f"{key}.db"
        path.parent.mkdir(parents=True, exist_ok=True)
        if is_damaged_database(path):
            LOG.warning(f"{path} is damaged. Its search is run again on the stored runs.")
            path.write_bytes(b"")
        return sqlite_uri(path)

    def check_writable(self, study: str) -> None:
        """Raise unless the longest path of this study can be written. On Windows, the usual limit is 259 characters."""
        room = LONGEST_PATH_CHARACTERS + len(safe_name(study)) if self.database else 0
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            if self.database and self.exists and not os.access(self.database, os.W_OK):
                raise PermissionError(errno.EACCES, f"{self.database.name} is read-only")
            probe = self.folder / f".{uuid.uuid4().hex}".ljust(room, "_")
            probe.touch()
            probe.unlink()
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ENAMETOOLONG):
                raise RegistryError(
                    f"cannot write to the store {self.folder}: the folder is out of reach, or its paths of up to "
                    f"{len(str(self.folder)) + room} characters are too long for this system. Choose a shorter one "
                    "with --store."
                ) from None
            raise RegistryError(
                f"cannot write to the store {self.folder}: {error.strerror}. A read-only store serves predictions and "
                "listings. To run a study, make it writable or choose another with --store."
            ) from None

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
                if (self.folder / "artifacts").is_dir() and not any(self.folder.glob("*.db")):
                    LOG.warning(f"{database} is missing. A new registry is started, and the stored runs are kept.")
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
