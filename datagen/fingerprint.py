"""Hashes of settings and code, which decide whether stored results still hold."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple


def hash_data(data: Any) -> str:
    """A hash of plain JSON data."""
    return hashlib.sha256(json.dumps(data, sort_keys=True, allow_nan=False).encode()).hexdigest()[:32]


def hash_files(paths: Iterable[Path]) -> str:
    """A hash of the files' contents. It stays the same when their folder moves, but not when two change places."""
    return hash_data([hashlib.sha256(path.read_bytes()).hexdigest() for path in sorted(paths)])


class CodeKey(NamedTuple):
    """Stands for some of the product's code in the keys of stored results, so that changed code never reuses them.

    Moving or rewording that code must not cost users their runs. `unchanged_since` maps the hash of files that are
    known to give the same results to the hash that those results were stored under.
    """

    files: Sequence[Path]
    unchanged_since: Mapping[str, str]

    def value(self) -> str:
        present = hash_files(self.files)
        return self.unchanged_since.get(present, present)
