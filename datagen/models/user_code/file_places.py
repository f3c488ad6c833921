"""Names for files that stay right when a study is copied or moved, and hashes of what they hold now.

A place is a path from the study's folder, a path from the working folder after "./", or an absolute one. A file outside
the study's folder has two, on a line each, as it may or may not move with the study. The place of a search has its
pattern after "//".
"""

import hashlib
import os
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from _firesurrogate_packages import is_products

from ...fingerprint import hash_data
from .user_imports import is_installed

Hashes = dict[str, str | None]  # by place; None for a file that was not there

_SYSTEM_FOLDERS = ("/dev", "/proc", "/sys", "/etc", "/usr", "/bin", "/lib", "~/.cache", "~/.config", "~/.matplotlib")
_SETTLED_S = 2  # the coarsest file times, within which an edit may leave no trace but the content
_known: dict[Path, tuple[tuple[int, ...], str]] = {}


def is_users(path: Path, root: Path) -> bool:
    """Whether a file is none of the system's, a library's or the product's."""
    path = Path(os.path.abspath(path))  # noqa: PTH100  a link is followed anew each time
    if is_installed(path) or is_products(path):
        return False
    folders = (*_SYSTEM_FOLDERS, sys.prefix, sys.base_prefix, os.environ.get("SYSTEMROOT", "/dev"))
    systems = (Path(os.path.expanduser(each)) for each in folders)  # noqa: PTH111  it never raises
    return not any(path.is_relative_to(each) and not root.is_relative_to(each) for each in systems)


def place_of(path: Path, root: Path, is_pinned: bool = False) -> str:
    """`is_pinned` says that the model names it by its absolute path, wherever the study is."""
    if not path.is_absolute():
        return f"./{path.as_posix()}"
    path = Path(os.path.normpath(path))
    if is_pinned or path.anchor != root.anchor:
        return path.as_posix()
    from_root = Path(os.path.relpath(path, root)).as_posix()
    return from_root if path.is_relative_to(root) else f"{from_root}\n{path.as_posix()}"


def search_place(folder: str, pattern: str) -> str:
    return "\n".join(f"{each}//{pattern}" for each in folder.split("\n"))


def place_words(place: str) -> str:
    return place.partition("\n")[0].replace("//", "/").removeprefix("./")


def present_hash(place: str, root: Path) -> str | None:
    """Two places that differ give a hash that matches neither."""
    found = {own for each in place.split("\n") if (own := _hash_at(each, root))}
    return hash_data(sorted(found)) if len(found) > 1 else next(iter(found), None)


def changed_places(hashes: Mapping[str, str | None], root: Path) -> list[str]:
    return [place for place, known in hashes.items() if present_hash(place, root) != known]


def from_absolute(hashes: Mapping[str, str | None], root: Path) -> Hashes:
    """Earlier releases kept absolute paths. The study may have been copied since, so its own file counts."""

    def place(path: Path) -> str:
        endings = (Path(*path.parts[start:]) for start in range(1, len(path.parts)))
        own = None if path.is_relative_to(root) else next((each for each in endings if (root / each).is_file()), None)
        return place_of(path if own is None else root / own, root)

    return {place(Path(name)): known for name, known in hashes.items()}


def matches(folder: Path, pattern: str) -> list[Path]:
    return sorted(each for each in folder.glob(pattern) if "__pycache__" not in each.parts)


def _hash_at(place: str, root: Path) -> str | None:
    name, mark, pattern = place[1:].partition("//")  # a network share starts with the same mark
    path = Path(place[0] + name) if place.startswith("./") and not place.startswith(".//") else root / (place[0] + name)
    try:
        if mark:
            found = [each.relative_to(path).as_posix() for each in matches(path, pattern)]
            return hash_data(found) if found else None
        return _content_hash(path.absolute())
    except (OSError, ValueError):
        return None


def _content_hash(path: Path) -> str:
    about = path.stat()
    signature = about.st_ino, about.st_size, about.st_mtime_ns, about.st_ctime_ns
    if (known := _known.get(path)) and known[0] == signature:
        return known[1]
    if not path.is_file():
        raise OSError
    with path.open("rb") as file:
        found = hash_data([hashlib.file_digest(file, "sha256").hexdigest()])
    if time.time() - about.st_ctime > _SETTLED_S:
        _known[path] = signature, found
    return found


def files_around(root: Path, skipped_endings: Iterable[str]) -> Iterator[Path]:
    """The nearest first, without stores, results, environments and hidden folders."""
    folders, endings = [root], tuple(skipped_endings)
    for folder in folders:
        try:
            entries = sorted(folder.iterdir())
        except OSError:
            continue
        if folder == root or not {"mlflow.db", ".written.json", "pyvenv.cfg"} & {each.name for each in entries}:
            entries = [each for each in entries if not each.name.startswith((".", "__pycache__", "mlruns"))]
            folders += [each for each in entries if each.is_dir() and not each.is_symlink()]
            yield from (each for each in entries if each.is_file() and not each.name.lower().endswith(endings))
