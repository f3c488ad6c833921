"""Results of analyses that the store keeps, for a later run in which nothing that they rest on has changed."""

import functools
import gzip
import json
import zlib
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from _firesurrogate_packages import PACKAGES
from analyses import Analysis, Result
from analyses.result_format import RESULT_FORMAT, NotPlain, from_first_format, from_plain, to_plain
from datagen.files import replacing
from datagen.fingerprint import hash_data, hash_syntax
from datagen.models.protocol import Model
from datagen.models.python_function import NOT_REUSED
from datagen.models.user_code.file_places import changed_places, from_absolute
from datagen.models.user_code.read_files import ReadFiles, all_read
from datagen.releases import analyses_code_key, without_later_settings
from datagen.runs.stopping import LOG
from datagen.variables.building import Building
from datagen.variables.joint import Variables
from datagen.variables.tabled import TabledVariables
from registry.tracking import library_versions

from ..sources.tables.filled_design import FilledTable

_READERS = {1: from_first_format, RESULT_FORMAT: from_plain}

# Raise it when stored results of every kind are no longer sound, as after a change in how variables are sampled. For
# one kind, raise its class's `revision`. Users then pay again for the true runs of those analyses.
# tests/release/test_golden_analyses.py notices a changed result.
ANALYSES_REVISION = 1

_ROOT = Path(__file__).parents[2]
_DRAWING_CODE = ("pipelines/report/drawing/**/*.py", "datagen/drawings.py", "datagen/units.py")


@functools.cache
def code_key() -> str:
    """The revision of the analyses, and the libraries that bear on their numbers."""
    return analyses_code_key(ANALYSES_REVISION, library_versions())


@functools.cache
def drawing_key() -> str:
    """A figure costs no true run, so it follows the code that draws it and needs no revision."""
    code = hash_syntax(path for pattern in _DRAWING_CODE for path in _ROOT.glob(pattern))
    return hash_data([code, metadata.version("matplotlib")])


def analysis_key(analysis: Analysis, models: Iterable[Model | None], variables: Variables, *others: Any) -> str | None:
    """None where results may change unseen. A command's rows, and those of a table, can be edited or deleted."""
    known = [*filter(None, models), *analysis.other_models()]
    if any(model.runs_rows_itself or isinstance(model, FilledTable) for model in known):
        return None
    records = [model.describe() for model in known]
    if f'"{NOT_REUSED}": ' in json.dumps(records):
        return None
    settings = without_later_settings(analysis, analysis.model_dump(exclude={"derived"}, warnings=False))
    given = [_identity(type(analysis)), repr(settings), sorted(analysis.model_fields_set)]
    return hash_data([given, records, _described(variables), others, code_key()])


def _identity(kind: type[Analysis]) -> Any:
    """Another package's class may share a name with ours. It rests on the revisions of its bases too."""
    is_ours = kind.__module__.partition(".")[0] in PACKAGES
    name = kind.__name__ if is_ours else f"{kind.__module__}.{kind.__qualname__}"
    revisions = [revision for base in kind.__mro__ if (revision := vars(base).get("revision", 1)) != 1]
    return [name, *revisions] if revisions else name


def _described(variables: Variables) -> Any:
    if isinstance(variables, Building):
        return [variables.keeps_sprinklers, *([name, _described(own)] for name, own in variables.compartments.items())]
    random = [
        [name, without_later_settings(each, each.model_dump()), [part.notes for part in each.fitted_parts]]
        for name, each in variables.random.items()
    ]
    rows = variables.rows.to_csv() if isinstance(variables, TabledVariables) else None
    return [random, variables.constants, variables.correlation, rows]


class StoredResults:
    """A file for each key. It has the hashes of the files that the user's code read, from the study's folder `root`."""

    def __init__(self, store_folder: Path, root: Path = Path()) -> None:
        self._folder, self._root = store_folder / "analyses", root.resolve()

    def find(self, key: str | None, watched: Sequence[ReadFiles] = ()) -> Result | None:
        """A damaged file is made again from the stored runs. `watched` learns what the result rests on."""
        path = self._folder / f"{key}.json.gz"
        try:
            stored = json.loads(gzip.decompress(path.read_bytes()))
            if stored["format"] in _READERS:
                read = from_absolute(stored["read"], self._root) if stored["format"] == 1 else stored["read"]
                if changed_places(read | stored.get("nearby", {}), self._root):
                    return None
                for files in watched[:1]:
                    files.take({"read": read, "nearby": stored.get("nearby", {})}, is_new=False)
                return _READERS[stored["format"]](stored["result"])
        except FileNotFoundError:
            pass
        except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError):
            LOG.warning(f"The stored analysis {path} is damaged, and is made again.")
        return None

    def keep(self, key: str | None, result: Result, watched: Collection[ReadFiles]) -> None:
        """Not if a program was started, as only its rows know what it may have read."""
        if key is not None and not any(files.reaches_out for files in watched):
            files = all_read(watched)
            with suppress(NotPlain, OSError):
                stored = {"format": RESULT_FORMAT, **files, "result": to_plain(result)}
                with replacing(self._folder / f"{key}.json.gz") as temporary:
                    temporary.write_bytes(gzip.compress(json.dumps(stored).encode(), 1))

    def figure(self, drawing: Any, units: Any, draw: Callable[[], bytes]) -> bytes:
        """The PNG of a chart or another drawing, which `draw` makes unless an equal one was drawn before."""
        try:
            key = hash_data([json.dumps(to_plain([vars(drawing), units])), drawing_key()])
        except NotPlain:
            return draw()
        if (path := self._folder / f"{key}.png").is_file():
            from PIL import Image

            from datagen.runs.stopping import LOG

            with suppress(OSError, SyntaxError, ValueError), Image.open(path) as image:
                image.verify()  # each part of a PNG has a checksum
                return path.read_bytes()
            LOG.warning(f"{path} is damaged. The figure is drawn again.")
        png = draw()
        with suppress(OSError), replacing(path) as temporary:
            temporary.write_bytes(png)
        return png
