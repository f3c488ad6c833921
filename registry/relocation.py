"""MLflow records absolute paths. These are put right when a local store has been moved or copied."""

import json
import sqlite3
from contextlib import closing, suppress
from pathlib import Path, PurePath
from urllib.parse import urlparse
from urllib.request import url2pathname

_PATH_COLUMNS = {
    "experiments": ("artifact_location",),
    "runs": ("artifact_uri",),
    "logged_models": ("artifact_location",),
    "model_versions": ("source", "storage_location"),
}
LOCATION_TAG = "firesurrogate.artifacts"  # on each experiment: the URI of the store's artifacts when it was made
_MOVED = "SELECT DISTINCT value FROM experiment_tags WHERE key = ? AND value != ?"


def file_uri(path: PurePath) -> str:
    """MLflow refuses a host in a file URI, so that of a network share goes into the path: file:////host/share."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def local_path(uri: str) -> Path | None:
    """The inverse of `file_uri`, or None for the URI of anything else."""
    parts = urlparse(uri)
    host = f"//{parts.netloc}" if parts.netloc else ""  # urllib may have moved it back as MLflow appended to the URI
    return Path(url2pathname(host + parts.path)) if parts.scheme == "file" else None


def present_location(database: Path, recorded: str) -> str:
    """Where the files are now that a read-only copy of a store still records at their first place."""
    here = file_uri(database.parent / "artifacts")
    with suppress(sqlite3.Error), closing(sqlite3.connect(database, timeout=60)) as connection:
        for (before,) in connection.execute(_MOVED, (LOCATION_TAG, here)).fetchall():
            for spelling in _spellings(before):
                if recorded.startswith(f"{spelling}/"):
                    return here + recorded.removeprefix(spelling)
    return recorded


def _spellings(uri: str) -> list[str]:
    """Older releases of urllib shorten file:////host to file://host as MLflow appends to it."""
    return list(dict.fromkeys([uri, uri.replace("file:////", "file://", 1)]))


def relocate(database: Path) -> None:
    """Point the paths of this product's experiments at the folder that `database` is in now, if it can be written."""
    try:
        _rewrite_paths(database)
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN):
            raise


def _rewrite_paths(database: Path) -> None:
    """All or none."""
    here = file_uri(database.parent / "artifacts")
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        for (before,) in connection.execute(_MOVED, (LOCATION_TAG, here)).fetchall():
            for table, columns in _PATH_COLUMNS.items():
                for column in columns:
                    connection.executemany(
                        f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                        f"WHERE substr({column}, 1, length(:old)) = :old",
                        [{"old": f"{old}/", "new": f"{here}/"} for old in _spellings(before)],
                    )
            old, new = (json.dumps(f"{uri.removesuffix('artifacts')}datasets/")[1:-1] for uri in (before, here))
            connection.execute("UPDATE datasets SET dataset_source = replace(dataset_source, ?, ?)", (old, new))
            connection.execute(
                "UPDATE experiment_tags SET value = ? WHERE key = ? AND value = ?", (here, LOCATION_TAG, before)
            )
