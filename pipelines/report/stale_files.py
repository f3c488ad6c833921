"""Replacing all that an earlier run wrote into the results folder, as what is left of it would pass for current."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path

from datagen.files import check_replaceable, replace_together
from datagen.runs.stopping import LOG

WRITTEN_FORMAT = 1
_LIST = ".written.json"
_OUR_ENDINGS = ("*.csv", "*.equation.txt", "figures/*.png")


def _digest(path: Path) -> str | None:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except FileNotFoundError:  # another run writes to the same folder
        return None


def _written(folder: Path) -> dict[str, str] | None:
    """The checksum of each file of the last run. None if our list is missing or damaged."""
    try:
        return dict(json.loads((folder / _LIST).read_bytes())["files"])
    except (OSError, ValueError, LookupError, TypeError):
        return None


def check_results_closed(folder: Path) -> None:
    """Raise if a file that the run will replace is open in another program."""
    written = _written(folder) or ()
    for path in (*folder.glob("*"), *folder.glob("figures/*")):
        if path.relative_to(folder).as_posix() in written:
            check_replaceable(path)


def replace_results(folder: Path, new: Path, were_logged: Callable[[list[str]], list[str]]) -> None:
    """With the files in `new`. Of the others, only those go that still hold what we wrote: an edited one is the user's.

    A folder without our list may be an earlier release's. `were_logged` then picks the files that a run holds too.
    """
    names = sorted(path.relative_to(new).as_posix() for path in new.rglob("*.*"))
    present = (path for pattern in _OUR_ENDINGS for path in folder.glob(pattern) if path.is_file())
    others = {path.relative_to(folder).as_posix() for path in present if not path.is_symlink()} - set(names)
    if (written := _written(folder)) is not None:
        stale = [name for name in others if name in written and written[name] == _digest(folder / name)]
    else:
        if (folder / _LIST).exists():
            LOG.warning(f"{folder / _LIST} is damaged. It is written again, and the store tells which files are old.")
        stale = were_logged(sorted(others)) if others else []
    record = {"format": WRITTEN_FORMAT, "files": {name: _digest(new / name) for name in names}}
    (new / _LIST).write_text(json.dumps(record, indent=1), encoding="utf-8")
    replace_together({folder / name: new / name for name in (*names, _LIST)}, [folder / name for name in stale])
