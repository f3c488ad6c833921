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

from ..errors import ModelError
from ..fingerprint import hash_data, is_users_namesake

_IF_OF_AN_ARRAY = "each argument holds many rows. In place of if, min and max, use np.where, np.minimum and np.maximum."
_folder_of_importer: dict[Path, Path] = {}


def load_afresh(path: Path, sources: list[Path]) -> types.ModuleType:
    """Run the file from its present text, and its neighbours too, so that the code that runs is the code hashed."""
    neighbours = [source for source in sources if source.is_relative_to(path.parent) and not is_products(source)]
    names = {source.relative_to(path.parent).parts[0].removesuffix(".py") for source in neighbours}
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in names and getattr(module, "__firesurrogate_neighbour__", False):
            del sys.modules[name]
    importlib.invalidate_caches()
    if any((path.parent / name).is_dir() or (path.parent / f"{name}.py").is_file() for name in PACKAGES):
        _set_namesakes_apart(path.parent, [path, *neighbours])
    module = types.ModuleType(f"firesurrogate_user_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    with users_code(path.name, path):
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


@contextlib.contextmanager
def users_code(name: str, path: Path | None) -> Iterator[None]:
    """Let a file's code import from its own folder, and turn what it raises into a message with the line.

    What a function in memory raises keeps its traceback, as its author is at the keyboard.
    """
    try:
        with contextlib.nullcontext() if path is None else _importing_from(path.parent):
            yield
    except (Exception, SystemExit) as error:
        # NumPy's own advice, a.any() or a.all(), would mix the rows.
        reason = _IF_OF_AN_ARRAY if "truth value of an array" in str(error) else error
        if path is None and reason is error:
            raise
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = f" at line {frames[-1].lineno} of {path.name}" if frames and path else ""
        raise ModelError(f"{name} raised {type(error).__name__}{line}: {reason}") from error


@contextlib.contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    wrote_bytecode, loaded = sys.dont_write_bytecode, set(sys.modules)
    sys.dont_write_bytecode = True  # a cached file hides an edit made within the same second
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = wrote_bytecode
        for new in set(sys.modules) - loaded:
            top = folder / new.partition(".")[0]
            if top.name not in PACKAGES and (top.is_dir() or top.with_suffix(".py").is_file()):
                vars(sys.modules[new])["__firesurrogate_neighbour__"] = True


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
