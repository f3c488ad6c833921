"""MLflow records absolute paths. These are put right when a local store has been moved or copied."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

_PATH_COLUMNS = {
    "experiments": ("artifact_location",),
    "runs": ("artifact_uri",),
    "logged_models": ("artifact_location",),
    "model_versions": ("source", "storage_location"),
}
LOCATION_TAG = "firesurrogate.artifacts"  # on each experiment: the URI of the store's artifacts when it was made


def relocate(database: Path) -> None:
    """Point the paths of this product's experiments at the folder that `database` is in now, all or none."""
    here = (database.parent / "artifacts").as_uri()
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        moved = "SELECT DISTINCT value FROM experiment_tags WHERE key = ? AND value != ?"
        for (before,) in connection.execute(moved, (LOCATION_TAG, here)).fetchall():
            for table, columns in _PATH_COLUMNS.items():
                for column in columns:
                    connection.execute(
                        f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                        f"WHERE substr({column}, 1, length(:old)) = :old",
                        {"old": f"{before}/", "new": f"{here}/"},
                    )
            old, new = (json.dumps(f"{uri.removesuffix('artifacts')}datasets/")[1:-1] for uri in (before, here))
            connection.execute("UPDATE datasets SET dataset_source = replace(dataset_source, ?, ?)", (old, new))
            connection.execute(
                "UPDATE experiment_tags SET value = ? WHERE key = ? AND value = ?", (here, LOCATION_TAG, before)
            )
