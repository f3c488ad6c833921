"""A user's Python function as a model."""

import functools
import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import cloudpickle
import numpy as np

from _firesurrogate_packages import is_products

from ..errors import Crash, InputError, ModelError, NoNumber, unknown
from ..files import safe_name
from ..fingerprint import hash_data, hash_files, hash_syntax, syntax_of
from ..releases import revision_entry, revision_in_code
from .declaration import Declaration, Meaning, Settings
from .protocol import Columns, Evaluation, Flag, Model, describe_row
from .true_runs import true_runs
from .user_code.function_fingerprint import Unprovable, draws_random_numbers, function_fingerprint
from .user_code.mentioned_files import mentioned
from .user_code.read_files import ReadFiles
from .user_code.returned_names import returned_names
from .user_code.row_mixing import reductions_over_rows
from .user_code.user_files import UserFile, users_code
from .user_code.user_imports import is_users_module, own_source_files

NOT_REUSED = "not_reused"  # the key in a description that says why its stored runs serve no later run


class PythonModel(Model):
    """A function that takes one keyword array per argument and returns a dict of arrays.

    An argument with a default is an optional input, and one whose default is text takes a choice.
    """

    runs_python = is_solver = True
    spreader = None  # a released name
    collapsed: str | None = None  # the output that is 1 where the structure failed

    def __init__(self, function: Callable[..., Mapping[str, Any]]) -> None:
        if isinstance(function, Model):
            raise InputError(f"{function.name} is a model already. In a study, give it as `model`.")
        self.function = function
        self.name = getattr(function, "__name__", type(function).__name__)
        self.watched = (ReadFiles(Path()),)
        self._file: UserFile | None = None
        self._code_hash: str | None = None
        self._syntax_hash: str | None = None
        self._pickled = b""
        self._origin: tuple[Any, ...] = ()
        self._why_not_reused = ""
        try:
            parameters = inspect.signature(function).parameters.values()
        except (TypeError, ValueError):
            raise InputError(f"expected a function such as def f(x, y), not {function!r:.100}.") from None
        named = [item for item in parameters if item.kind in (item.POSITIONAL_OR_KEYWORD, item.KEYWORD_ONLY)]
        if parameters and not named:
            raise InputError(f"{self.name} must name each column it reads as an argument, as in def f(x, y).")
        bound = function.keywords if isinstance(function, functools.partial) else {}
        named = [item for item in named if item.name not in bound]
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
        path, *data_files = existing_files(folder, [file_name, *depends])
        sources = own_source_files(path)
        texts = [each for each in sources if each.suffix == ".py" and not is_products(each)]
        own_code = "\n".join(each.read_text(errors="replace") for each in texts)
        files = ReadFiles(folder, [*sources, *data_files], own_code, is_declared=bool(depends))
        with files.watching(is_loading=True):
            file = UserFile(path, sources)
        module = file.module
        functions = [name for name, value in vars(module).items() if callable(value) and not name.startswith("_")]
        if not callable(getattr(module, function_name, None)):
            raise InputError(unknown(f"function in {file_name}", function_name, functions))
        model = cls(getattr(module, function_name))
        model.name, model._file, model._code_hash = reference, file, hash_files([*sources, *data_files])
        others = [each for each in sources if each not in texts and not is_products(each)]
        model._syntax_hash = hash_data([hash_syntax(texts), hash_files([*others, *data_files])])
        files.suspect(mentioned([(syntax_of(each), [files.root, each.parent]) for each in texts], files.root))
        model.watched, model.draws_random_numbers = (files,), draws_random_numbers(own_code)
        model.revision = revision_in_code(own_code)
        model._origin = reference, folder.resolve(), tuple(depends), model._code_hash, uuid.uuid4().hex
        return model

    @classmethod
    def from_memory(
        cls, function: Callable[..., Mapping[str, Any]], folder: Path = Path(), depends: Sequence[str] = ()
    ) -> Self:
        """The function as it is now, for one study. If it cannot be told from another, no later study gets its runs."""
        model, data_files = cls(function), existing_files(folder, depends)
        data_hash, code = hash_files(data_files), ""
        with suppress(OSError, TypeError):
            code = inspect.getsource(function)
        model.revision, model.draws_random_numbers = revision_in_code(code), draws_random_numbers(code)
        model.watched = (ReadFiles(folder, data_files, code, is_declared=bool(depends)),)
        try:
            model._code_hash = hash_data([function_fingerprint(function, may_read_files=bool(depends)), data_hash])
        except Unprovable as reason:
            model._code_hash, model._why_not_reused = uuid.uuid4().hex, str(reason)
            model.stays_in_process = True  # a worker would not have the state that it may rest on
            return model
        try:
            model._pickled = pickled_by_value(function)
        except Exception:  # whatever one of its objects raises
            model.stays_in_process = True
        return model

    def source_files(self) -> dict[str, str]:
        """The text of its file and of the user's files that this imports, by name; or of the function alone."""
        if self._file is None:
            with suppress(OSError, TypeError):
                return {f"{safe_name(self.name)}.py": inspect.getsource(getattr(self.function, "func", self.function))}
            return {}
        own, texts = self._file.sources, {}
        for path in own:
            on_its_drive = [
                each for each in (self._origin[1], *(file.parent for file in own)) if each.drive == path.drive
            ]
            texts[path.relative_to(os.path.commonpath(on_its_drive)).as_posix()] = path.read_text("utf-8", "replace")
        return texts

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process loads a file for itself, as its function belongs to no module that it could import."""
        if self._origin:
            return _Reloaded, (self.text_inputs, Path.cwd(), *self._origin)
        return _received, (self._pickled or pickled_by_value(self.function), Path.cwd(), self.text_inputs, self.watched)

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        evaluation, reasons = true_runs(self, self._called, columns, rows), dict[int, str]()
        if self.collapsed is not None:
            evaluation.collapsed = self._collapses(evaluation.outputs, rows)
        is_standing = np.True_ if evaluation.collapsed is None else ~evaluation.collapsed
        for name, values in evaluation.outputs.items():
            if np.shape(values) == (rows,) and (masked := np.ma.asarray(values)).dtype.kind == "f":
                found = masked.filled(np.nan)
                for row in np.flatnonzero(~np.isfinite(found) & is_standing).tolist():
                    reasons.setdefault(
                        row, f"{self.name} returned {'NaN' if np.isnan(found[row]) else found[row]} for {name!r}"
                    )
        if reasons:
            if self.collapsed is not None:  # it says how a collapse shows, so this is none
                reasons = {row: Crash(reason) for row, reason in reasons.items()}
            row = min(reasons)
            place = f"in {len(reasons):,} of a batch of {rows:,} rows, first at {describe_row(columns, row)}"
            has_its_shape = all(np.shape(values) in ((), (rows,)) for values in evaluation.outputs.values())
            raise NoNumber(f"{reasons[row]} {place}.", row, reasons, (self, evaluation) if has_its_shape else None)
        return evaluation

    @property
    def collapse_columns(self) -> tuple[str, ...]:
        return (self.collapsed,) if self.collapsed else ()

    def _collapses(self, outputs: Mapping[str, Any], rows: int) -> np.ndarray:
        """NaN in that column is a row without a result."""
        if self.collapsed not in outputs:
            raise InputError(unknown(f"output of {self.name}", self.collapsed, outputs), ("collapsed",))
        marks = np.ma.asarray(outputs[str(self.collapsed)])
        is_column = marks.dtype.kind in "biuf" and marks.shape in ((), (rows,))
        if not (is_column and np.isin(np.nan_to_num(marks.filled(0)), (0, 1)).all()):
            raise InputError(f"{self.name} must return 1 or 0 in each row of {self.collapsed!r}.", ("collapsed",))
        return np.broadcast_to(marks.filled(0) == 1, rows)

    def _called(self, columns: Columns, rows: int) -> Evaluation:
        # Copies, so that a function that works in place cannot change what later steps read.
        arguments = {name: np.array(values) for name, values in columns.items()}
        with self.watched[0].watching(), users_code(self.name, self._file):
            outputs = self.function(**arguments)
        if not hasattr(outputs, "items") or not (named := dict(outputs.items())) or not all(map(_is_text, named)):
            raise ModelError(f"{self.name} must return a dict of named arrays, not {type(outputs).__name__}.")
        flags = [Flag(each, kind="mixed_rows", subject=self.name) for each in self._doubts(columns, named, rows)]
        return Evaluation(named, dict.fromkeys(flags, np.ones(rows, bool)))

    def _doubts(self, columns: Columns, outputs: Mapping[str, Any], rows: int) -> list[str]:
        """Signs that the function mixes its rows."""
        if self._slips and rows > 1:
            return self._slips
        if all(map(np.isscalar, outputs.values())) and any((each != each[:1]).any() for each in columns.values()):
            return [f"{self.name} gave one {next(iter(outputs))} for rows that differ. Check that it works row by row"]
        return []

    def declared(self, settings: Settings) -> Declaration:
        summary = (inspect.getdoc(self.function) or "").partition("\n")[0] if inspect.isfunction(self.function) else ""
        return Declaration(summary, outputs=dict.fromkeys(returned_names(self.function), Meaning()))

    def describe(self) -> Any:
        try:
            code_hash = self._code_hash or function_fingerprint(self.function)
        except Unprovable as reason:
            raise InputError(
                f"results of {self.name} can be stored only if it is loaded with PythonModel.from_file, as {reason}."
            ) from None
        return (
            {"python": self.name, "code": code_hash, **revision_entry(self.revision)}
            | ({"collapsed": self.collapsed} if self.collapsed else {})
            | ({NOT_REUSED: self._why_not_reused} if self._why_not_reused else {})
        )

    def describe_runs(self) -> Any:
        """A comment in its file costs a new version, as data sets are known by the file's bytes, but no run."""
        record = {key: value for key, value in self.describe().items() if key != "collapsed"}
        return record | {"code": self._syntax_hash or record["code"]}


class _Reloaded(PythonModel):
    """Loads on first use, so that a missing or changed file is an error of the task and not of its delivery."""

    def __init__(self, text_inputs: frozenset[str], working_folder: Path, *origin: Any) -> None:
        self.text_inputs, self._working_folder, self._origin, self.name = text_inputs, working_folder, origin, origin[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Reloaded, (self.text_inputs, self._working_folder, *self._origin)

    def evaluate(self, columns: Mapping[str, Any], rows: int | None = None) -> Evaluation:
        return self._loaded().evaluate(columns, rows)

    def _called(self, columns: Columns, rows: int) -> Evaluation:
        return self._loaded()._called(columns, rows)

    def _loaded(self) -> PythonModel:
        _work_in(self._working_folder)
        model = _loaded_once(*self._origin)
        model.text_inputs, self.watched = self.text_inputs, model.watched  # a study may have added to the former
        return model


@functools.lru_cache(maxsize=32)
def _loaded_once(reference: str, folder: Path, depends: tuple[str, ...], code_hash: str, load: str) -> PythonModel:
    """Once for each `load` by a study, as a worker outlives it, and the file may hold data that it has read."""
    model = PythonModel.from_file(reference, folder, depends)
    if model.describe()["code"] != code_hash:
        raise InputError(f"{reference} differs on a worker, or was changed during the run. Run again.")
    return model


def existing_files(folder: Path, names: Sequence[str]) -> list[Path]:
    paths = [(folder / name).resolve() for name in names]
    for path in paths:
        if not path.is_file():
            raise InputError(f"there is no file {path}. Paths are relative to the study file.")
    return paths


def pickled_by_value(function: Callable[..., Any]) -> bytes:
    """With the user's modules as they are in memory. A worker that imported them might find other code or values."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if name == getattr(module, "__name__", None) and name not in registered and is_users_module(name)
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(function)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _received(function: bytes, folder: Path, text_inputs: frozenset[str], watched: tuple[ReadFiles]) -> PythonModel:
    _work_in(folder)
    model = PythonModel(pickle.loads(function))
    model.text_inputs, model.watched = text_inputs, watched
    return model


def _work_in(folder: Path) -> None:
    """A worker outlives a run, and a function may read files by relative paths."""
    with suppress(OSError):
        os.chdir(folder)


def _is_text(name: object) -> bool:
    return isinstance(name, str)


def _plain_default(value: Any) -> float | str | None:
    if isinstance(value, int | float) and np.isfinite(value):
        return float(value)
    return value if isinstance(value, str) else None
