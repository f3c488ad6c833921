"""The plain files of a version: the surrogate, and its diagnostics for the report."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from surrogates.errors import DamagedFile, SurrogateError
from surrogates.file_format import RECORD_FILE, WEIGHTS_FILE, load_surrogate, save_surrogate
from surrogates.surrogate import Surrogate

SURROGATE_FOLDER = "data/surrogate"
DIAGNOSTICS_FORMAT = 1
_DIAGNOSTICS_FILE = "diagnostics.json"
FILES = (RECORD_FILE, WEIGHTS_FILE, _DIAGNOSTICS_FILE)


def write_stored(surrogate: Surrogate, diagnostics: Mapping[str, Any], folder: Path) -> None:
    save_surrogate(surrogate, folder)
    record = {**diagnostics, "format": DIAGNOSTICS_FORMAT}
    (folder / _DIAGNOSTICS_FILE).write_text(json.dumps(record, allow_nan=False), encoding="utf-8")


def read_stored(folder: Path) -> tuple[Surrogate, dict[str, Any]]:
    surrogate = load_surrogate(folder)
    try:
        diagnostics = json.loads((folder / _DIAGNOSTICS_FILE).read_bytes())
        is_newer = diagnostics["format"] > DIAGNOSTICS_FORMAT
    except (FileNotFoundError, ValueError, LookupError, TypeError) as error:
        raise DamagedFile(f"{_DIAGNOSTICS_FILE} is damaged ({getattr(error, 'strerror', error)}).") from None
    if is_newer:
        raise SurrogateError(f"{_DIAGNOSTICS_FILE} has a newer format. Upgrade firesurrogate.")
    return surrogate, diagnostics
