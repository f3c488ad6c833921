"""One run of a solver in a folder of its own. A job holds all that it needs, so it can run on another machine."""

import contextlib
import functools
import math
import os
import shutil
import socket
import subprocess
import tempfile
import time
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import psutil

from ..errors import InputError
from ..runs.stopping import LOG, STOPPING
from .outcome import Judge, log_record
from .output_reader import LOG_FILE, Output, curves_so_far
from .processes import ProcessTree, is_signal, may_be_interrupted
from .signs import is_in_folder
from .supplies import Program, Supplied

_POLL_S = 0.2
_SIGNAL_LAG_S = 2.0
_FLUSHING_S = 2.0  # left to the children of a program that crashed
_QUIET_WAIT_S = 60.0
_LONG_AGO_S = 1_000_000_000  # the date of a supplied file that the run has to write anew


class Stop(Protocol):
    def is_set(self) -> bool: ...


@dataclass(frozen=True)
class Job:
    """One that `is_remote` runs in its machine's temporary folder, unless that machine can write to `judge.work`."""

    program: Program
    arguments: list[str]
    files: Mapping[str, Supplied]
    outputs: Mapping[str, Output]
    judge: Judge
    timeout_s: float | None
    retries: int
    keep_files: bool
    is_remote: bool = False

    def run(self, stop: Stop | None = None) -> dict[str, Any]:
        """The record of its last attempt, as plain JSON data, which a `Judge` reads. Raises InterruptedError at `stop`.

        It has `outputs` or the `reason` for having none, the `exit_code` (None after a timeout), the `signs` that were
        looked for, the end of the `log`, and the `folder` if that is kept.
        """
        is_away = self.is_remote and not os.access(self.judge.work, os.W_OK)
        for attempt in range(1, self.retries + 2):
            # A fresh one each time: a solver left over from a killed run may still write to an old one.
            folder = Path(tempfile.mkdtemp(prefix="firesurrogate-")) if is_away else self._new_folder()
            is_kept = False
            try:
                record = self._attempt(folder, stop or STOPPING) | log_record(folder / LOG_FILE) | {"attempts": attempt}
                has_answered = (outcome := self.judge.outcome(record)) is not None and outcome.is_answer
                is_kept = self.keep_files or not (has_answered or is_away)
            finally:
                if not is_kept:
                    shutil.rmtree(folder, ignore_errors=True)
            if has_answered:
                break
        return record | ({"folder": f"{socket.gethostname()}:{folder}" if is_away else str(folder)} if is_kept else {})

    def _new_folder(self) -> Path:
        folder = self.judge.work / uuid.uuid4().hex[:8]
        folder.mkdir(parents=True)
        return folder

    def _attempt(self, folder: Path, stop: Stop) -> dict[str, Any]:
        program = self.program.on_worker(folder) if self.is_remote else self.program.path
        for name, file in self.files.items():
            file.write(folder, name)
        read = {each.file for each in self.outputs.values()} | {each.file for each in self.judge.signs}
        supplied = [name for name in read if name != LOG_FILE and (folder / name).is_file()]
        for name in supplied:
            os.utime(folder / name, (_LONG_AGO_S, _LONG_AGO_S))
        ending = self._wait_for([program, *self.arguments], folder, stop)
        code = ending["exit_code"]
        # A cluster's scheduler signals the solver along with us. What it leaves then is neither result nor failure.
        is_suspect = code is not None and may_be_interrupted(code) and not self.judge.may_be_collapse(code)
        if STOPPING.wait(_SIGNAL_LAG_S * is_suspect) or (is_suspect and stop.is_set()):
            raise InterruptedError
        if shutil.disk_usage(folder).free == 0:  # no fault of this row's, so it must not be stored as one
            raise InputError(f"the disk of {folder} is full. Make room, and run again.")
        if code is None or is_signal(code):
            return ending
        stale = {name for name in supplied if _is_untouched(folder / name)}
        record = ending | ({} if code else self._read(folder, stale))
        if "outputs" not in record:
            record["curves"] = curves_so_far(self.outputs, folder, stale)
        record["signs"] = [
            {"file": sign.file, "pattern": sign.pattern, "seen": sign.file not in stale and is_in_folder(sign, folder)}
            for sign in self.judge.signs
        ]
        return record

    def _wait_for(self, arguments: list[str], folder: Path, stop: Stop) -> dict[str, Any]:
        """The run lasts as long as any of its processes, since a launcher may return before its solver."""
        with (folder / LOG_FILE).open("wb") as log:
            tree = ProcessTree(arguments, folder, log)
        deadline, returned, is_over = time.monotonic() + (self.timeout_s or math.inf), math.inf, False
        try:
            while (code := tree.program.poll()) is None or (children := tree.alive()):
                if stop.is_set() or STOPPING.is_set():
                    raise InterruptedError
                now = time.monotonic()
                if code is None:
                    if now > deadline:
                        return {"reason": f"it ran for more than its {self.timeout_s:g} s", "exit_code": None}
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        tree.program.wait(_POLL_S)
                    continue
                returned = min(returned, now)
                if code and not self.judge.may_be_collapse(code) and now > min(returned + _FLUSHING_S, deadline):
                    break
                if now > deadline:
                    reason = f"it returned, but left {_names(children)} running for more than its {self.timeout_s:g} s"
                    return {"reason": reason, "exit_code": None}
                if now > returned + _QUIET_WAIT_S:
                    _say_once(
                        f"{Path(arguments[0]).name} has returned. Waiting for {_names(children)}, which it started."
                    )
                time.sleep(min(0.01 + (now - returned) / 4, _POLL_S))
            else:
                is_over = True
        finally:
            if not is_over:
                tree.kill()
        return {"exit_code": code} | ({"reason": f"it ended with exit code {code}"} if code else {})

    def _read(self, folder: Path, stale: set[str]) -> dict[str, Any]:
        for output in self.outputs.values():
            if output.file in stale:
                return {"reason": f"it did not write {output.file}, which is still the copy that it was given"}
        try:
            readings = {name: output.reading(folder) for name, output in self.outputs.items()}
        except InputError as error:
            return {"reason": str(error).replace(f"{folder}{os.sep}", "").rstrip(".")}
        return {
            "outputs": {name: each.value for name, each in readings.items()},
            "units": {name: each.unit for name, each in readings.items() if each.unit},
            "flags": [
                flag.to_record() for flag in dict.fromkeys(own for each in readings.values() for own in each.flags)
            ],
            "endings": {name: each.ending for name, each in readings.items() if each.ending},
        }


def _is_untouched(path: Path) -> bool:
    return path.is_file() and path.stat().st_mtime == _LONG_AGO_S


def _names(processes: list[psutil.Process]) -> str:
    names = set()
    for process in processes:
        with contextlib.suppress(psutil.Error, OSError):
            names.add(process.name())
    return ", ".join(sorted(names)) or "a process"


@functools.cache
def _say_once(message: str) -> None:
    LOG.warning(message)
