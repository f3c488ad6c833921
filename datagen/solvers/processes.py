"""A program with all the processes that it starts, also those that outlive it."""

import contextlib
import os
import shutil
import subprocess
import sys
import time
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import IO

import psutil

from ..errors import InputError

# Children inherit it, so it finds those that have left their parent and their session.
_MARK = "FIRESURROGATE_RUN"
_IDS_LAST_S = 1.0  # for this long, no process is given the id of one that has ended
_KILLING_S = 10.0
_WINDOWS_CONTROL_C = 0xC000013A


def is_signal(exit_code: int) -> bool:
    """Whether the system ended a program: as Python reports it, as a shell does, or with a fault's code on Windows."""
    return exit_code < 0 or 128 < exit_code < 160 or exit_code == 0x80000003 or 0xC0000000 <= exit_code < 0xD0000000


def may_be_interrupted(exit_code: int) -> bool:
    """Whether it may have been told to stop along with us. Launchers pass that on with any high code."""
    return exit_code < 0 or 128 <= exit_code < 256 or exit_code == _WINDOWS_CONTROL_C


class ProcessTree:
    """Starts `arguments` in `folder`, out of reach of a terminal's Ctrl+C, which is for us to act on."""

    def __init__(self, arguments: Sequence[str], folder: Path, log: IO[bytes]) -> None:
        self._mark, self._started, self._others = uuid.uuid4().hex, time.monotonic(), set(psutil.pids())
        self._known: set[psutil.Process] = set()
        program, flags = arguments[0], 0
        if sys.platform == "win32":  # which by itself would find only an .exe on the PATH
            program, flags = shutil.which(program) or program, subprocess.CREATE_NEW_PROCESS_GROUP
        try:
            self.program = subprocess.Popen(
                [program, *arguments[1:]],
                cwd=folder,
                env=os.environ | {_MARK: self._mark},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                creationflags=flags,
            )
        except OSError as error:
            raise InputError(f"cannot start {arguments[0]}: {error.strerror}.") from None

    def alive(self) -> list[psutil.Process]:
        """Those of its processes that still run."""
        # One may start another and end while we look, so none is left only if a second look agrees.
        return [each for each in self._known if _runs(each)] or self._search() or self._search()

    def kill(self) -> None:
        deadline = time.monotonic() + _KILLING_S
        while (found := self._search()) and time.monotonic() < deadline:
            for process in found:
                with contextlib.suppress(psutil.Error, OSError):
                    process.kill()
            time.sleep(0.01)
        self.program.kill()
        self.program.wait()

    def _search(self) -> list[psutil.Process]:
        is_young = sys.platform != "win32" and time.monotonic() - self._started < _IDS_LAST_S
        for pid in set(psutil.pids()) - (self._others if is_young else set()):
            with contextlib.suppress(psutil.Error, OSError):
                if self._owns(process := psutil.Process(pid)) and _runs(process):
                    self._known.add(process)
                    self._known.update(process.children(recursive=True))
        self._known = set(filter(_runs, self._known))
        return list(self._known)

    def _owns(self, process: psutil.Process) -> bool:
        if process.pid == self.program.pid:
            return self.program.poll() is None
        if sys.platform != "win32" and os.getsid(process.pid) == self.program.pid:
            return True
        return bool(process.environ().get(_MARK) == self._mark)


def _runs(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False
