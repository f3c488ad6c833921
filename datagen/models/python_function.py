"""A user's Python function as a model."""

import contextlib
import functools
import importlib
import inspect
import sys
import traceback
import types
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..errors import InputError, ModelError, unknown
from ..fingerprint import hash_files, own_source_files
from .protocol import Columns, Evaluation, Flag, Model
from .row_mixing import reductions_over_rows

_IF_OF_AN_ARRAY = "each argument holds many rows. In place of if, min and max, use np.where, np.minimum and np.maximum."


class PythonModel(Model):
    """A function that takes one keyword array per argument and returns a dict of arrays.

    An argument with a default is an optional input, and one whose default is text takes a choice.
    """

    runs_python = True

    def __init__(self, function: Callable[..., Mapping[str, Any]]) -> None:
        self.function = function
        self.name = getattr(function, "__name__", type(function).__name__)
        self._path: Path | None = None
        self._code_hash: str | None = None
        self._origin: tuple[Any, ...] = ()
        parameters = inspect.signature(function).parameters.values()
        named = [item for item in parameters if item.kind in (item.POSITIONAL_OR_KEYWORD, item.KEYWORD_ONLY)]
        if parameters and not named:
            raise InputError(f"{self.name} must name each column it reads as an argument, as in def f(x, y).")
        self.inputs = tuple(item.name for item in named if item.default is item.empty)
        self.defaults = {item.name: _plain_default(item.default) for item in named if item.default is not item.empty}
        self.text_inputs = frozenset(name for name, value in self.defaults.items() if isinstance(value, str))
        self._slips = [
            f"np.{name}([…]) at line {line} of {self.name} mixes all rows into one number. Give it axis=0"
            for line, name in reductions_over_rows(function)
        ]

    @classmethod
    def from_file(cls, reference: str, folder: Path = Path(), depends: Sequence[str] = ()) -> Self:
        """The function that `reference` ("file.py:function") names. `depends` lists data files that it reads."""
        file_name, _, function_name = reference.rpartition(":")
        if not file_name:
            raise InputError(f"write a Python step as file.py:function, not {reference!r}.")
        path, *data_files = ((folder / name).resolve() for name in (file_name, *depends))
        for needed in (path, *data_files):
            if not needed.is_file():
                raise InputError(f"there is no file {needed}. Paths are relative to the study file.")
        sources = own_source_files(path)
        module = _load_afresh(path, sources)
        functions = [name for name, value in vars(module).items() if callable(value) and not name.startswith("_")]
        if not callable(getattr(module, function_name, None)):
            raise InputError(unknown(f"function in {file_name}", function_name, functions))
        model = cls(getattr(module, function_name))
        model.name, model._path, model._code_hash = reference, path, hash_files([*sources, *data_files])
        model._origin = reference, folder.resolve(), tuple(depends), model._code_hash
        return model

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process loads the file for itself, as the function belongs to no module that it could import."""
        return (_Reloaded, self._origin) if self._origin else (PythonModel, (self.function,))

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        # Copies, so that a function that works in place cannot change what later steps read.
        arguments = {name: np.array(values) for name, values in columns.items()}
        with _users_code(self.name, self._path):
            outputs = self.function(**arguments)
        if not hasattr(outputs, "items") or not (named := dict(outputs.items())) or not all(map(_is_text, named)):
            raise ModelError(f"{self.name} must return a dict of named arrays, not {type(outputs).__name__}.")
        return Evaluation(named, {Flag(doubt): np.ones(rows, bool) for doubt in self._doubts(columns, named, rows)})

    def _doubts(self, columns: Columns, outputs: Mapping[str, Any], rows: int) -> list[str]:
        """Signs that the function mixes its rows."""
        if self._slips and rows > 1:
            return self._slips
        if all(map(np.isscalar, outputs.values())) and any((each != each[:1]).any() for each in columns.values()):
            return [f"{self.name} gave one {next(iter(outputs))} for rows that differ. Check that it works row by row"]
        return []

    def describe(self) -> Any:
        if self._code_hash is None:
            # A function in memory may read globals and closures, of which no hash of its text would know.
            raise InputError(f"results of {self.name} can be stored only if it is loaded with PythonModel.from_file.")
        return {"python": self.name, "code": self._code_hash}


class _Reloaded(PythonModel):
    """Loads on first use, so that a missing or changed file is an error of the task and not of its delivery."""

    def __init__(self, *origin: Any) -> None:
        self._origin = origin

    def evaluate(self, columns: Mapping[str, Any], rows: int | None = None) -> Evaluation:
        return _loaded_once(*self._origin).evaluate(columns, rows)


@functools.cache
def _loaded_once(reference: str, folder: Path, depends: tuple[str, ...], code_hash: str) -> PythonModel:
    model = PythonModel.from_file(reference, folder, depends)
    if model.describe()["code"] != code_hash:
        raise InputError(f"{reference} differs on a worker, or was changed during the run. Run again.")
    return model


def _is_text(name: object) -> bool:
    return isinstance(name, str)


def _plain_default(value: Any) -> float | str | None:
    if isinstance(value, int | float) and np.isfinite(value):
        return float(value)
    return value if isinstance(value, str) else None


def _load_afresh(path: Path, sources: list[Path]) -> types.ModuleType:
    """Run the file from its present text, and its neighbours too, so that the code that runs is the code hashed."""
    neighbours = {str(source) for source in sources if source.is_relative_to(path.parent)}
    names = {Path(source).relative_to(path.parent).parts[0].removesuffix(".py") for source in neighbours}
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in names and getattr(module, "__firesurrogate_neighbour__", False):
            del sys.modules[name]
    importlib.invalidate_caches()
    module = types.ModuleType(f"firesurrogate_user_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    with _users_code(path.name, path):
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


@contextlib.contextmanager
def _users_code(name: str, path: Path | None) -> Iterator[None]:
    """Let code import from its own folder, and turn what it raises into a message with the line."""
    if path is None:
        yield
        return
    wrote_bytecode, loaded = sys.dont_write_bytecode, set(sys.modules)
    sys.dont_write_bytecode = True  # a cached file hides an edit made within the same second
    sys.path.insert(0, str(path.parent))
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = f" at line {frames[-1].lineno} of {path.name}" if frames else ""
        # NumPy's own advice, a.any() or a.all(), would mix the rows.
        reason = _IF_OF_AN_ARRAY if "truth value of an array" in str(error) else error
        raise ModelError(f"{name} raised {type(error).__name__}{line}: {reason}") from error
    finally:
        sys.path.remove(str(path.parent))
        sys.dont_write_bytecode = wrote_bytecode
        for new in set(sys.modules) - loaded:
            top = path.parent / new.partition(".")[0]
            if top.is_dir() or top.with_suffix(".py").is_file():
                vars(sys.modules[new])["__firesurrogate_neighbour__"] = True
