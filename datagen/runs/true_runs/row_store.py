"""One model's finished rows on disk, and the claims on those that are running.

A row that had a run of its own is the file HASH.json, by the hash of its inputs. Rows that shared a call are one file
in `parts`. Each record has the files that it rests on, and those of other contents stay beside it.
"""

import json
import os
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from ...doubts.released_texts import exit_code_from_text, flag_from_text
from ...errors import InputError
from ...files import replacing
from ...fingerprint import hash_data
from ...models.user_code.file_places import place_words
from ...models.user_code.read_files import ReadFiles
from ...wording import listing
from ..stopping import LOG

ROW_FORMAT = 2
_CLAIM_DIGITS = 3  # rows share 4096 lock files, as one cannot be deleted safely

Record = dict[str, Any]
Row = tuple[Any, ...]  # the values of a run's inputs


class Stored(NamedTuple):
    """A record, and a row's place among those that it holds."""

    record: Record
    place: int = 0


class RowStore:
    """The rows of the model `name` in `folder`, as far as they are valid for what its `files` hold now."""

    def __init__(self, folder: Path, name: str, files: ReadFiles | None) -> None:
        self.folder, self.name, self.files = folder, name, files
        self.rows_in_parts = 0
        self._parts: set[str] = set()
        self._index: dict[tuple[str, ...], dict[Row, Stored]] = {}
        self._said: set[Any] = set()

    def find(self, names: tuple[str, ...], rows: Sequence[Row]) -> list[Stored | None]:
        """The newest for each row."""
        self._read_new_parts()
        found = list(map(self._index.get(names, {}).get, rows))
        listed = None if len(rows) == 1 else set(_names_in(self.folder)) - {"parts", "claims", "work"}
        for at, row in enumerate(rows if listed is None or listed else ()):
            path = self.path_of(names, row)
            for record in self._records(path) if listed is None or path.name in listed else ():
                if self._is_valid(record) and _is_newer(record, found[at]):
                    found[at] = Stored(record)
        return found

    def single_records(self) -> Iterator[Record]:
        for name in _names_in(self.folder):
            yield from self._records(self.folder / name) if name.endswith(".json") else ()

    def path_of(self, names: tuple[str, ...], row: Row) -> Path:
        return self.folder / f"{hash_data(dict(zip(names, row, strict=True)))}.json"

    def keep_row(self, names: tuple[str, ...], row: Row, record: Record) -> None:
        path = self.path_of(names, row)
        earlier = [each for each in self._records(path) if each.get("read") != record.get("read")]
        record |= {"format": ROW_FORMAT, "inputs": dict(zip(names, row, strict=True)), "time_s": time.time()}
        _write(path, record | ({"earlier": earlier} if earlier else {}), 1 if "log" in record else None)

    def keep_part(self, names: tuple[str, ...], rows: Sequence[Row], record: Record) -> None:
        record |= {"format": ROW_FORMAT, "names": names, "rows": rows, "time_s": time.time()}
        _write(path := self.folder / "parts" / f"{uuid.uuid4().hex}.json", record)
        self._parts.add(path.name)
        self._add_part(record)

    def claim(self, key: str, kind: str = "row") -> Callable[[], None] | None:
        """What releases the claim, or None if another run has it. A claim ends with its process."""
        (self.folder / "claims").mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.folder / "claims" / f"{kind}-{key[:_CLAIM_DIGITS]}.lock")
        with suppress(Timeout):
            lock.acquire(blocking=False)
            return lock.release
        return None

    def _read_new_parts(self) -> None:
        for name in set(_names_in(self.folder / "parts")) - self._parts:
            self._parts.add(name)
            for record in self._records(self.folder / "parts" / name) if name.endswith(".json") else ():
                if self._is_valid(record):
                    self._add_part(record)

    def _add_part(self, record: Record) -> None:
        index = self._index.setdefault(tuple(record["names"]), {})
        self.rows_in_parts += len(record["rows"])
        for place, row in enumerate(map(tuple, record["rows"])):
            if _is_newer(record, index.get(row)):
                index[row] = Stored(record, place)

    def _is_valid(self, record: Record) -> bool:
        differing = self.files.differing(record) if self.files and "read" in record else []
        if differing:
            names = listing(list(map(place_words, differing)))
            self._say(f"Stored runs of {self.name} rest on another {names}. They are kept apart, and not used.")
        return not differing

    def _records(self, path: Path) -> list[Record]:
        try:
            record = json.loads(path.read_bytes())
            if record["format"] <= ROW_FORMAT:
                return [*record.pop("earlier", ()), _checked(record)]
        except FileNotFoundError:
            return []
        except (ValueError, KeyError, TypeError):
            self._say(f"The stored run {path} is damaged. It is made again if it is needed.")
            return []
        raise InputError(f"{path} has a newer format. Upgrade firesurrogate.")

    def _say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            LOG.warning(message)


def _checked(record: Record) -> Record:
    if not ({"inputs", "rows"} & record.keys() and {"outputs", "reason", "log"} & record.keys()):
        raise KeyError
    if record["format"] == 1:
        record["flags"] = [flag_from_text(note).to_record() for note in record.get("notes", ())]
        record["exit_code"] = exit_code_from_text(record.get("reason", ""))
    return record


def _is_newer(record: Mapping[str, Any], other: Stored | None) -> bool:
    return other is None or record.get("time_s", 0) >= other.record.get("time_s", 0)


def _names_in(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)  # noqa: PTH208  far quicker for many thousands
    except FileNotFoundError:
        return []


def _write(path: Path, record: Record, indent: int | None = None) -> None:
    """People read a record for its log."""
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(record, indent=indent, default=lambda each: each.tolist()), encoding="utf-8")
