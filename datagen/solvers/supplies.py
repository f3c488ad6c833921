"""The program and the files that a study gives to each run."""

import os
import shutil
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple, Self

from ..errors import InputError


class Supplied(NamedTuple):
    """A file's `content`, and whether it has its run bit. A name that ends in / is that of an empty folder."""

    content: bytes
    is_runnable: bool = False

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            return cls(path.read_bytes(), bool(path.stat().st_mode & 0o100))
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}. Paths are relative to the study file.") from None

    def write(self, folder: Path, name: str) -> None:
        path = folder / name
        (path if name.endswith("/") else path.parent).mkdir(parents=True, exist_ok=True)
        if not name.endswith("/"):
            path.write_bytes(self.content)
        if self.is_runnable:
            path.chmod(0o755)


class Copies(NamedTuple):
    """The files of `depends` by their places in a row's folder, and each just once by the name in its rows' key."""

    placed: dict[str, Supplied]
    keyed: dict[str, Supplied]


def copies_of(depends: Sequence[str], folder: Path, templates: Sequence[str], rows_folder: Path) -> Copies:
    """Each keeps its path from `folder`, and what lies outside that goes to the top under its own name.

    Earlier releases put every file at the top, and keyed it by that name. Both still hold where the name is free.
    """
    entries = {Path(entry): _place_of(entry, folder) for entry in depends}
    filled = {Path(name).as_posix() for name in templates}
    files = {entry: place for entry, place in entries.items() if not (folder / entry).is_dir()}
    whole = {place for entry, place in entries.items() if entry not in files}
    names = Counter([*(entry.name for entry in files), *filled, *(place.split("/")[0] for place in whole)])
    found = [(place, folder / entry, names[entry.name] == 1) for entry, place in files.items()]
    for entry in (each for each in entries if each not in files):
        if rows_folder.resolve().is_relative_to((folder / entry).resolve()):
            raise InputError(f"the folder {entry} holds the store. Name only what the solver needs.", ("depends",))
        found += [(place, path, False) for place, path in _within(folder / entry, entries[entry])]
    tops = {path.name for _, path, is_on_top in found if is_on_top}
    placed, keyed = dict[str, Supplied](), dict[str, Supplied]()
    for place, path, is_on_top in found:
        file = Supplied(b"") if place.endswith("/") else Supplied.read(path)
        keyed[path.name if is_on_top else place] = file
        is_blocked = place in filled or not (tops | filled).isdisjoint(map(str, PurePosixPath(place).parents))
        if placed.get(place, file) != file or (is_blocked and not is_on_top):
            raise InputError(f"two of the files would have the same name, {place}, in a row's folder.", ("depends",))
        placed |= {} if is_blocked else {place: file}
        if is_on_top and not any(name.startswith(f"{path.name}/") for name in filled):
            placed[path.name] = file
    return Copies(placed, keyed)


def _place_of(entry: str, folder: Path) -> str:
    plain = Path(os.path.normpath(entry))
    is_outside = bool(plain.anchor) or ".." in plain.parts
    return Path(os.path.normpath((folder / entry).absolute())).name if is_outside else plain.as_posix()


def _within(folder: Path, place: str, above: tuple[Path, ...] = ()) -> Iterator[tuple[str, Path]]:
    if folder.resolve() in above:
        raise InputError(f"the link {folder} leads back to a folder that holds it.", ("depends",))
    paths = sorted(path for path in folder.iterdir() if path.name not in ("__pycache__", ".git"))
    if not paths:
        yield f"{place}/", folder
    for path in paths:
        own = f"{place}/{path.name}"
        yield from _within(path, own, (*above, folder.resolve())) if path.is_dir() else [(own, path)]


@dataclass(frozen=True)
class Program:
    """What to start. One beside the study has its `file`, and the `place` for a copy if a copy would work."""

    path: str
    file: Supplied | None = None
    place: str | None = None

    @classmethod
    def find(cls, name: str, folder: Path) -> Self:
        """Links are not followed, as a virtual environment's Python knows its packages by the path it was called by."""
        endings = ["", *os.environ.get("PATHEXT", "").lower().split(";")] if sys.platform == "win32" else [""]
        own = next((path for ending in endings if (path := folder / f"{name}{ending}").is_file()), None)
        if own is None or Path(name).is_absolute():
            return cls(str(own or name))
        own = own.absolute()
        place = PurePosixPath(_place_of(name, folder)).with_name(own.name)
        is_of_environment = (own.parent.parent / "pyvenv.cfg").exists()
        return cls(str(own), Supplied.read(own), None if is_of_environment else str(place))

    @property
    def is_batch_file(self) -> bool:
        return sys.platform == "win32" and (shutil.which(self.path) or self.path).lower().endswith((".bat", ".cmd"))

    def on_worker(self, row_folder: Path) -> str:
        """Its own path if this machine has the same file there, and otherwise that of a copy."""
        if self.file is None or self.place is None:
            return self.path
        if os.access(self.path, os.R_OK | os.X_OK) and Supplied.read(Path(self.path)).content == self.file.content:
            return self.path
        Supplied(self.file.content, True).write(row_folder, self.place)
        return str(row_folder / self.place)
