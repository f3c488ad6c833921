"""Removing what an earlier run wrote into the results folder and this one does not, as it would pass for current."""

import hashlib
import json
from collections.abc import Callable, Iterable
from pathlib import Path

from datagen.files import replacing

WRITTEN_FORMAT = 1
_LIST = ".written.json"
_OUR_ENDINGS = ("*.csv", "*.equation.txt", "figures/*.png")


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def remove_stale(folder: Path, current: Iterable[str], were_logged: Callable[[list[str]], list[str]]) -> None:
    """Only files that still hold what we wrote: one that was edited is the user's.

    A folder without our list may be an earlier release's. `were_logged` then picks the files that a run holds too.
    """
    names = sorted(current)
    present = (path for pattern in _OUR_ENDINGS for path in folder.glob(pattern) if path.is_file())
    others = {path.relative_to(folder).as_posix() for path in present if not path.is_symlink()} - set(names)
    try:
        written = dict(json.loads((folder / _LIST).read_bytes())["files"])
        stale = [name for name in others if name in written and written[name] == _digest(folder / name)]
    except (OSError, ValueError, LookupError, TypeError):
        stale = were_logged(sorted(others)) if others else []
    for name in stale:
        (folder / name).unlink()
    record = {"format": WRITTEN_FORMAT, "files": {name: _digest(folder / name) for name in names}}
    with replacing(folder / _LIST) as temporary:
        temporary.write_text(json.dumps(record, indent=1), encoding="utf-8")
