"""Results of analyses that the store keeps, for a later run in which nothing that they rest on has changed."""

import functools
import gzip
import json
import zlib
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from _firesurrogate_packages import PACKAGES
from analyses import Analysis, Result
from analyses.result_format import NotPlain, from_plain, to_plain
from datagen.files import replacing
from datagen.fingerprint import hash_data, hash_files
from datagen.models.opened_files import UNSEEN
from datagen.models.protocol import Model
from datagen.models.python_function import NOT_REUSED
from datagen.variables.building import Building
from datagen.variables.joint import Variables
from datagen.variables.tabled import TabledVariables
from registry.tracking import library_versions

from ..sources.tables.filled_design import FilledTable

RESULT_FORMAT = 1


@functools.cache
def code_key() -> str:
    """All of the product, and the libraries that bear on its numbers."""
    root = Path(__file__).parents[2]
    return hash_data(
        [hash_files(path for name in PACKAGES for path in (root / name).rglob("*.py")), library_versions()]
    )


def analysis_key(analysis: Analysis, models: Iterable[Model | None], variables: Variables, *others: Any) -> str | None:
    """None where results may change unseen. A command's rows, and those of a table, can be edited or deleted."""
    known = [*filter(None, models), *analysis.other_models()]
    if any(model.runs_rows_itself or isinstance(model, FilledTable) for model in known):
        return None
    records = [model.describe() for model in known]
    if f'"{NOT_REUSED}": ' in json.dumps(records):
        return None
    settings = analysis.model_dump(exclude={"derived"}, warnings=False)
    given = [type(analysis).__name__, repr(settings), sorted(analysis.model_fields_set)]
    return hash_data([given, records, _described(variables), others, code_key()])


def _described(variables: Variables) -> Any:
    if isinstance(variables, Building):
        return [variables.keeps_sprinklers, *([name, _described(own)] for name, own in variables.compartments.items())]
    random = [
        [name, each.model_dump(), [part.notes for part in each.fitted_parts]] for name, each in variables.random.items()
    ]
    rows = variables.rows.to_csv() if isinstance(variables, TabledVariables) else None
    return [random, variables.constants, variables.correlation, rows]


class StoredResults:
    """A file for each key. It also has the hashes of the files that the user's Python code was seen to read."""

    def __init__(self, store_folder: Path) -> None:
        self._folder = store_folder / "analyses"

    def find(self, key: str | None) -> Result | None:
        """A file that cannot be read costs only the time to make it again."""
        with suppress(OSError, EOFError, zlib.error, ValueError, KeyError, TypeError):
            stored = json.loads(gzip.decompress((self._folder / f"{key}.json.gz").read_bytes()))
            if stored["format"] == RESULT_FORMAT and stored["read"] == _hashes(map(Path, stored["read"])):
                return from_plain(stored["result"])
        return None

    def keep(self, key: str | None, result: Result, read: Collection[Path]) -> None:
        if key is not None and UNSEEN not in read:
            with suppress(NotPlain, OSError):
                stored = {"format": RESULT_FORMAT, "read": _hashes(read), "result": to_plain(result)}
                with replacing(self._folder / f"{key}.json.gz") as temporary:
                    temporary.write_bytes(gzip.compress(json.dumps(stored).encode(), 1))

    def figure(self, drawing: Any, units: Any, draw: Callable[[], bytes]) -> bytes:
        """The PNG of a chart or another drawing, which `draw` makes unless an equal one was drawn before."""
        try:
            key = hash_data([json.dumps(to_plain([vars(drawing), units])), code_key()])
        except NotPlain:
            return draw()
        with suppress(OSError):
            return (self._folder / f"{key}.png").read_bytes()
        png = draw()
        with suppress(OSError), replacing(self._folder / f"{key}.png") as temporary:
            temporary.write_bytes(png)
        return png


def _hashes(paths: Iterable[Path]) -> dict[str, str | None]:
    return {str(path): hash_files([path]) if path.is_file() else None for path in paths}
