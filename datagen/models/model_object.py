"""A model that a Python study holds as an object, such as one whose class a notebook defines."""

import inspect
import pickle
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from _firesurrogate_packages import PACKAGES

from ..files import safe_name
from ..fingerprint import hash_data, hash_files
from .protocol import Model
from .python_function import NOT_REUSED, existing_files, pickled_by_value
from .user_code.function_fingerprint import Unprovable, Walk, draws_random_numbers
from .user_code.read_files import ReadFiles
from .user_code.user_imports import is_users_module
from .wrapped import Wrapped

# What a model is written with. None of it computes anything that a later release could correct.
_VOCABULARY = (
    "datagen.builtin.spec.",
    "datagen.doubts.flag.",
    "datagen.drawings.",
    "datagen.errors.",
    "datagen.models.declaration.",
    "datagen.models.evaluation.",
    "datagen.models.protocol.",
)


class ModelObject(Wrapped):
    """The model as it is now, for one study. Its record is that of a Python step.

    As with a function, a later study gets its runs if it is provably the same, by its class's code and its attributes.
    Where that cannot be shown, a class that sets `revision` vouches for itself by that and by its `describe`.
    `depends` lists the data files that it reads.
    """

    def __init__(self, model: Model, folder: Path = Path(), depends: Sequence[str] = ()) -> None:
        kind, name = type(model), getattr(model, "name", type(model).__name__)
        known: list[Any] = [kind.__module__, kind.__qualname__, hash_files(existing_files(folder, depends))]
        doubt = {}
        try:
            own_class = kind if is_users_module(kind.__module__) else None
            known.append(_ModelWalk(bool(depends)).digest([own_class, vars(model)]))
        except (Unprovable, RecursionError) as reason:
            if not _sets(kind, "revision"):
                known.append(uuid.uuid4().hex)
                doubt = {NOT_REUSED: f"{reason}, and its class sets no `revision`"}
        super().__init__(name, model, {"python": name, "code": hash_data(known), **doubt})
        if not _sets(kind, "is_solver"):  # as with a function, nothing is known of what a row costs
            self.is_solver, self.runs_python = True, not self.runs_rows_itself
        code = " ".join(self.source_files().values())
        self.draws_random_numbers |= draws_random_numbers(code)
        if not self.runs_rows_itself:
            self._files = ReadFiles(folder, existing_files(folder, depends), code, is_declared=bool(depends))
            self.watched = (self._files,)
        try:
            self._pickled = pickled_by_value(model)
        except Exception:  # whatever one of its objects raises
            self.stays_in_process = True
        self.stays_in_process |= bool(doubt)  # a worker would not have the state that it may rest on

    def source_files(self) -> dict[str, str]:
        with suppress(OSError, TypeError):
            return {f"{safe_name(self.name)}.py": inspect.getsource(getattr(self.model, "function", type(self.model)))}
        return {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, ({name: each for name, each in vars(self).items() if name != "model"},)


def _received(state: dict[str, Any]) -> Wrapped:
    received = object.__new__(Wrapped)
    vars(received).update(state, model=pickle.loads(state["_pickled"]))
    return received


def _sets(kind: type, attribute: str) -> bool:
    return any(attribute in vars(base) and not is_ours(base) for base in kind.__mro__)


def is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] in PACKAGES and not is_users_module(kind.__module__)


class _ModelWalk(Walk):
    def _library_name(self, name: str) -> str:
        # What `fs.NAME` leads to is checked next, under its own name.
        is_shorthand = name.rpartition(".")[0] in ("firesurrogate", "datagen")
        return name if is_shorthand or name.startswith(_VOCABULARY) else super()._library_name(name)

    def _model(self, model: Model) -> Sequence[Any]:
        """One within it. A `Builtin` that a user has made does not describe its function."""
        function = getattr(model, "function", None)
        is_users = function is not None and is_users_module(getattr(function, "__module__", None))
        parts = [function] if is_users else []
        return [*super()._model(model), model.revision, *model.submodels, *parts]
