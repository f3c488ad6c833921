"""Hashes of settings and code, which decide whether stored results still hold."""

import ast
import hashlib
import importlib.machinery
import json
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from _firesurrogate_packages import PACKAGES, is_products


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


def own_source_files(path: Path) -> list[Path]:
    """`path` and every module it imports, directly or not, other than the standard library and installed packages."""
    search_path = [str(path.parent), *sys.path]
    found = [path]
    for source in found:
        for module in _imported_files(source, search_path):
            if module not in found and not is_installed(module):
                found.append(module)
    return found


def is_installed(path: Path) -> bool:
    return bool({"site-packages", "dist-packages"} & set(path.parts)) or path.is_relative_to(
        Path(sysconfig.get_path("stdlib")).resolve()
    )


def is_users_module(name: str | None) -> bool:
    """Whether it is neither Python's, nor an installed package's, nor the product's."""
    module = sys.modules.get(name or "")
    if name == "__main__" or module is None:
        return name not in sys.builtin_module_names
    known = vars(module) if isinstance(module, types.ModuleType) else {}
    place = known.get("__file__") or next(iter(known.get("__path__") or ()), None)  # a plain folder has no file
    return place is not None and not is_installed(Path(place).resolve()) and not is_products(place)


def _imported_files(source: Path, search_path: list[str]) -> Iterator[Path]:
    if source.suffix not in (".py", ".pyi"):
        return
    if source.with_suffix(".pyi").exists() and source.name == "__init__.py":
        yield source.with_suffix(".pyi")  # where a lazily loading package lists its imports
    try:
        tree = ast.parse(source.read_bytes())
    except (SyntaxError, ValueError):
        return  # importing it gives the better message
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from _absolute_files(alias.name, search_path)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                name = ".".join(filter(None, [node.module, alias.name]))
                if node.level:
                    yield from _module_files(name, [str(each) for each in source.parents][node.level - 1 : node.level])
                else:
                    yield from _absolute_files(name, search_path)


def is_users_namesake(dotted_name: str, folder: Path) -> bool:
    """Whether `folder` has a module of its own for a name that would otherwise lead into the product."""
    if dotted_name.partition(".")[0] not in PACKAGES:
        return False
    found = next(_module_files(dotted_name, [str(folder)]), None)
    return found is not None and not is_products(found)


def _absolute_files(dotted_name: str, search_path: list[str]) -> Iterator[Path]:
    is_users = is_users_namesake(dotted_name, Path(search_path[0]))
    return _module_files(dotted_name, search_path[:1] if is_users else search_path)


def _module_files(dotted_name: str, folders: list[str]) -> Iterator[Path]:
    """The file of each part of a dotted name, found without running any of them."""
    for part in dotted_name.split("."):
        spec = importlib.machinery.PathFinder.find_spec(part, folders)
        if spec is None:
            return
        if spec.origin is None:  # a folder without __init__.py
            folders = [str(Path(folder, part)) for folder in folders]
            continue
        if Path(spec.origin).is_file():
            yield Path(spec.origin).resolve()
        folders = list(spec.submodule_search_locations or ())
