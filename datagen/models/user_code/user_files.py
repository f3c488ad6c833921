"""Running a user's Python file, which may import the files beside it."""

import builtins
import contextlib
import functools
import importlib
import sys
import traceback
import types
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from _firesurrogate_packages import PACKAGES, hiding_file, is_products

from ...errors import ModelError
from ...fingerprint import hash_data
from .user_imports import imported_names, is_installed, is_users_module, is_users_namesake

_IF_OF_AN_ARRAY = "each argument holds many rows. In place of if, min and max, use np.where, np.minimum and np.maximum."
_folder_of_importer: dict[Path, Path] = {}


class UserFile:
    """A file run from its present text, with its own copy of each of the user's modules that it imports.

    So the code that runs is the code that was hashed, whatever a notebook or another step has imported by those names.
    """

    def __init__(self, path: Path, sources: list[Path]) -> None:
        sources = [source for source in sources if not is_products(source)]
        self.path, self.sources = path, sources
        compiled = {_top_name(source, path.parent) for source in sources if source.suffix not in (".py", ".pyi")}
        names = {_top_name(source, path.parent) for source in sources[1:]} - compiled - {*PACKAGES}
        self._names = {name for name in names if is_users_module(name)}
        # The file may reach further modules by extending the search path, and another study may have loaded those.
        self._names |= {name for name in imported_names(sources) - {*PACKAGES} if _is_users_file(name)} - compiled
        self._modules: dict[str, types.ModuleType] = {}
        self._search_path = [str(path.parent)]
        importlib.invalidate_caches()
        if any((path.parent / name).is_dir() or (path.parent / f"{name}.py").is_file() for name in PACKAGES):
            _set_namesakes_apart(path.parent, [source for source in sources if source.is_relative_to(path.parent)])
        self.module = types.ModuleType(f"firesurrogate_user_{path.stem}")
        self.module.__file__ = str(path)
        sys.modules[self.module.__name__] = self.module  # dataclasses look their module up
        with users_code(path.name, self):
            exec(compile(path.read_bytes(), path, "exec"), vars(self.module))

    @contextlib.contextmanager
    def importing(self) -> Iterator[None]:
        """While it lasts, imports find the file's folder and the file's own modules."""
        others = {name: module for name, module in self._loaded().items() if self._modules.get(name) is not module}
        for name in others:
            del sys.modules[name]
        sys.modules.update(self._modules)
        wrote_bytecode = sys.dont_write_bytecode
        sys.dont_write_bytecode = True  # a cached file hides an edit made within the same second
        own, before, count = self._search_path, {*sys.path}, len(sys.modules)
        sys.path[:0] = own
        try:
            yield
        finally:
            added = [each for each in sys.path if each not in before and each not in own]
            added = [each for each in added if not is_installed(Path(each))]
            self._search_path = list(dict.fromkeys([*added, *own]))
            for each in (*added, *own):
                with contextlib.suppress(ValueError):
                    sys.path.remove(each)
            new = list(sys.modules)[count:] if len(sys.modules) > count else ()
            self._names |= {name for name in new if "." not in name and name not in PACKAGES and _is_users_file(name)}
            sys.dont_write_bytecode = wrote_bytecode
            self._modules = self._loaded()
            sys.modules.update(others)

    def _loaded(self) -> dict[str, types.ModuleType]:
        if not self._names:
            return {}
        return {name: module for name, module in list(sys.modules.items()) if name.partition(".")[0] in self._names}


def _is_users_file(name: str) -> bool:
    file = getattr(sys.modules.get(name), "__file__", None) if name != "__main__" else None
    return isinstance(file, str) and file.endswith(".py") and is_users_module(name)


def _top_name(source: Path, folder: Path) -> str:
    """The first part of the name that a file is imported by."""
    roots = [root for root in (folder, *(Path(each).resolve() for each in sys.path)) if source.is_relative_to(root)]
    nearest = max(roots, key=lambda root: len(root.parts), default=source.parent)
    return source.relative_to(nearest).parts[0].partition(".")[0]


@contextlib.contextmanager
def users_code(name: str, file: UserFile | None) -> Iterator[None]:
    """Let a file's code import from its own folder, and turn what it raises into a message with the line.

    What a function in memory raises keeps its traceback, as its author is at the keyboard.
    """
    try:
        with contextlib.nullcontext() if file is None else file.importing():
            yield
    except (Exception, SystemExit) as error:
        # NumPy's own advice, a.any() or a.all(), would mix the rows.
        reason = _IF_OF_AN_ARRAY if "truth value of an array" in str(error) else error
        if file is None and reason is error:
            raise
        frames = [
            each for each in traceback.extract_tb(error.__traceback__) if file and each.filename == str(file.path)
        ]
        line = f" at line {frames[-1].lineno} of {file.path.name}" if frames and file else ""
        raise ModelError(f"{name} raised {type(error).__name__}{line}: {reason}") from error


def _set_namesakes_apart(folder: Path, importers: list[Path]) -> None:
    """Give these files the folder's own `registry.py` and the like, while all other code keeps the product's.

    Python has one module for a name, so the user's are loaded within a package that stands for their folder.
    """
    for name in PACKAGES:
        if hiding_file(name) is None:
            importlib.import_module(name)  # before the folder leads the search path
    package = types.ModuleType(_package_name(folder))
    package.__path__ = [str(folder)]
    for name in [name for name in sys.modules if name.partition(".")[0] == package.__name__]:
        del sys.modules[name]
    sys.modules[package.__name__] = package
    _folder_of_importer.update(dict.fromkeys(importers, folder))
    _redirect_imports()


def _package_name(folder: Path) -> str:
    return f"firesurrogate_folder_{hash_data(str(folder))[:12]}"


@functools.cache
def _redirect_imports() -> None:
    """It stays in place, as a step may import within its function, on any thread."""
    plain_import = builtins.__import__

    def redirected(
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> types.ModuleType:
        top = name.partition(".")[0]
        if not level and top in PACKAGES and globals and globals.get("__file__"):
            folder = _folder_of_importer.get(Path(globals["__file__"]).resolve())
            wanted = [name, *(f"{name}.{item}" for item in fromlist or ())]
            if folder and any(is_users_namesake(each, folder) for each in wanted):
                module = plain_import(f"{_package_name(folder)}.{name}", globals, locals, fromlist or (), 0)
                return module if fromlist else getattr(module, top)
        return plain_import(name, globals, locals, fromlist or (), level)

    builtins.__import__ = redirected
