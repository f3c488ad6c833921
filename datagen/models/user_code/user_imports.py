"""Which modules are the user's own, and which of them a file imports."""

import ast
import contextlib
import importlib.machinery
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator
from pathlib import Path

from _firesurrogate_packages import PACKAGES, is_products


def own_source_files(path: Path) -> list[Path]:
    """`path` and every module it imports, directly or not, other than the standard library and installed packages."""
    search_path = [str(path.parent), *sys.path]
    found = [path]
    for source in found:
        for module in _imported_files(source, search_path):
            if module not in found and not is_installed(module):
                found.append(module)
    return found


def imported_names(sources: Iterable[Path]) -> set[str]:
    """The first part of each name that these files import."""
    names: list[str] = []
    for source in (each for each in sources if each.suffix == ".py"):
        with contextlib.suppress(SyntaxError, ValueError):
            for node in ast.walk(ast.parse(source.read_bytes())):
                names += [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
                names += [node.module or ""] if isinstance(node, ast.ImportFrom) and not node.level else []
    return {name.partition(".")[0] for name in names}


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
