"""The versions in a local store, read straight from MLflow's tables, which spares importing MLflow.

Nothing is kept between calls, so an alias that was moved in MLflow's UI is seen at once.
"""

import sqlite3
from collections import defaultdict
from contextlib import closing
from pathlib import Path

from .relocation import relocate
from .version import Version

_OURS = "workspace = 'default' AND (:name IS NULL OR name = :name)"


def local_versions(database: Path, name: str | None) -> list[tuple[Version, str]] | None:
    """Each with the location of its files. None where the tables are not as expected, which leaves them to MLflow."""
    try:
        relocate(database)
        with closing(sqlite3.connect(database, timeout=60)) as connection:
            connection.execute("BEGIN")  # one state of the store for all three
            versions, aliases, tags = (
                connection.execute(f"SELECT name, version, {columns} WHERE {_OURS}", {"name": name}).fetchall()
                for columns in (
                    "run_id, creation_time, coalesce(storage_location, source), current_stage FROM model_versions",
                    "alias FROM registered_model_aliases",
                    "key, value FROM model_version_tags",
                )
            )
    except (sqlite3.Error, UnicodeError):
        return None
    aliases_of, tags_of = defaultdict(list), defaultdict[tuple[str, int], dict[str, str]](dict)
    for model, version, alias in aliases:
        aliases_of[model, version].append(alias)
    for model, version, key, value in tags:
        tags_of[model, version][key] = value
    return [
        (
            Version(
                model,
                version,
                tuple(sorted(aliases_of[model, version])),
                run_id or "",
                created_ms,
                tags_of[model, version],
            ),
            location,
        )
        for model, version, run_id, created_ms, location, stage in versions
        if stage != "Deleted_Internal" and tags_of[model, version].get("mlflow.prompt.is_prompt") != "true"
    ]
