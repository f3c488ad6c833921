"""Telling a damaged file of the store from a whole one, by its content."""

import hashlib
import json
import sqlite3
from contextlib import closing
from pathlib import Path

CHECKSUMS_FORMAT = 1
_CHECKSUMS_FILE = "checksums.json"


def is_damaged_database(path: Path) -> bool:
    """Whether a SQLite file is empty, cut short or garbled. One that is missing, busy or unreadable is not."""
    if not path.is_file():
        return False
    try:
        with closing(sqlite3.connect(path)) as connection:
            return not path.stat().st_size or connection.execute("PRAGMA quick_check(1)").fetchone() != ("ok",)
    except sqlite3.Error as error:
        return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def write_checksums(folder: Path) -> None:
    """Of the files that are in `folder` now."""
    files = {path.relative_to(folder).as_posix(): _digest(path) for path in sorted(folder.rglob("*")) if path.is_file()}
    record = {"format": CHECKSUMS_FORMAT, "sha256": files}
    (folder / _CHECKSUMS_FILE).write_text(json.dumps(record, indent=1), encoding="utf-8")


def damaged_files(folder: Path) -> list[Path]:
    """Those that are gone or changed since `write_checksums`. Earlier releases wrote no list to tell by."""
    try:
        record = json.loads((folder / _CHECKSUMS_FILE).read_bytes())
        listed = dict(record["sha256"]) if record["format"] <= CHECKSUMS_FORMAT else {}
    except FileNotFoundError:
        return []
    except (ValueError, LookupError, TypeError):
        return [folder / _CHECKSUMS_FILE]
    return [folder / name for name, known in listed.items() if _digest(folder / name) != known]


def _digest(path: Path) -> str | None:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None
