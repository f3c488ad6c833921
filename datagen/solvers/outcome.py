"""What a run's record means: a result, a collapse of the structure, a crash, or an unfinished run.

A record holds what happened and no verdict, so that it can be judged again when `finished` or `collapsed` changes.
"""

import base64
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any, Literal, NamedTuple

from .output_reader import LOG_FILE
from .processes import is_signal
from .signs import Collapsed, Finished, Sign, is_in_folder, is_in_text

Record = Mapping[str, Any]

_SHOWN_LOG_BYTES = 20_000
_MOST_LOG_BYTES, _MOST_PACKED_BYTES = 5_000_000, 200_000


class Outcome(NamedTuple):
    kind: Literal["result", "collapse", "crash", "unfinished"]
    reason: str = ""

    @property
    def is_answer(self) -> bool:
        return self.kind in ("result", "collapse")


@dataclass(frozen=True)
class Judge:
    """Holds records to a command's signs. Runs keep their folders in `work`, where the files `supplied` are ours."""

    finished: Finished | None
    collapsed: Collapsed | None
    work: Path
    supplied: Collection[str] = ()

    @property
    def signs(self) -> list[Sign]:
        return [sign for sign in (self.finished, self.collapsed) if sign is not None and sign.pattern is not None]

    def may_be_collapse(self, exit_code: int | None) -> bool:
        return self.collapsed is not None and exit_code in self.collapsed.exit_codes

    def outcome(self, record: Record) -> Outcome | None:
        """None if it hangs on a sign that the record cannot show."""
        code = 0 if "outputs" in record else record.get("exit_code")
        if self.collapsed is not None and self.may_be_collapse(code):
            if (has_collapsed := self._is_seen(self.collapsed, record)) is None:
                return None
            if has_collapsed:
                return Outcome("collapse")
        if code is None:
            return Outcome("unfinished", record["reason"])
        if code:
            return Outcome("crash", record["reason"] + self._near_collapse(record, code))
        is_whole = self.finished is None or self._is_seen(self.finished, record)
        if self.finished is not None and is_whole is False:
            return Outcome("unfinished", f"it did not finish, as {self.finished.file} lacks '{self.finished.pattern}'")
        if "outputs" not in record:
            return Outcome("unfinished", record["reason"])
        return Outcome("result") if is_whole else None

    def kept_folder(self, record: Record) -> Path | None:
        """It is found by its name, as the store may have moved, from Windows too."""
        folder = self.work / PureWindowsPath(record.get("folder", "")).name
        return folder if "folder" in record and (folder / LOG_FILE).is_file() else None

    def _near_collapse(self, record: Record, code: int) -> str:
        sign = self.collapsed
        if sign is None or sign.pattern is None or is_signal(code):
            return ""
        if self.may_be_collapse(code):
            return f", but {sign.file} lacks the `pattern` of `collapsed`"
        return ", which is no `exit_code` of `collapsed`, though it wrote the `pattern`" * bool(
            self._is_seen(sign, record)
        )

    def _is_seen(self, sign: Sign, record: Record) -> bool | None:
        if sign.pattern is None:
            return True
        for each in record.get("signs", ()):
            if (each["file"], each["pattern"]) == (sign.file, sign.pattern):
                return bool(each["seen"])
        if sign.file == LOG_FILE:
            if "whole_log" in record:
                return is_in_text(sign, zlib.decompress(base64.b64decode(record["whole_log"])).decode(errors="replace"))
            if len(record["log"].encode()) < _SHOWN_LOG_BYTES:
                return is_in_text(sign, record["log"])
            if is_in_text(sign, record["log"].partition("\n")[2]):
                return True
        folder = self.kept_folder(record)
        return None if folder is None or sign.file in self.supplied else is_in_folder(sign, folder)


def log_record(path: Path) -> dict[str, str]:
    """The end of a log for people to read, and all of a longer one for signs that are named later, if that is small."""
    if not path.is_file():
        return {"log": ""}
    size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(0 if size <= _MOST_LOG_BYTES else size - _SHOWN_LOG_BYTES)
        raw = file.read()
    record = {"log": raw[-_SHOWN_LOG_BYTES:].decode(errors="replace")}
    if _SHOWN_LOG_BYTES <= size <= _MOST_LOG_BYTES and len(packed := zlib.compress(raw)) <= _MOST_PACKED_BYTES:
        record["whole_log"] = base64.b64encode(packed).decode()
    return record
