"""One run of a solver in a folder of its own. A job holds all that it needs, so it can run on another machine."""

import contextlib
import os
import shutil
import signal
import subprocess
import time
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from ..errors import InputError
from ..runs.stopping import STOPPING
from .output_reader import LOG_FILE, Output

_KEPT_LOG_BYTES = 20_000
_SIGNAL_LAG_S = 2.0


class Stop(Protocol):
    def is_set(self) -> bool: ...


@dataclass(frozen=True)
class Job:
    arguments: list[str]
    files: Mapping[str, bytes]
    outputs: Mapping[str, Output]
    folder: Path
    timeout_s: float | None
    retries: int
    keep_files: bool
    runnable: frozenset[str] = frozenset()  # the files that have their run bit

    def run(self, stop: Stop | None = None) -> dict[str, Any]:
        """`outputs`, or the `reason` for having none, with the end of the `log` and the `folder` if that is kept."""
        for attempt in range(1, self.retries + 2):
            # A fresh one each time: a solver left over from a killed run may still write to an old one.
            folder = self.folder / uuid.uuid4().hex[:8]
            for name, content in self.files.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)
                if name in self.runnable:
                    (folder / name).chmod(0o755)
            folder.mkdir(parents=True, exist_ok=True)
            record = self._attempt(folder, stop or STOPPING) | {"attempts": attempt}
            with (folder / LOG_FILE).open("rb") as log:
                log.seek(max(log.seek(0, os.SEEK_END) - _KEPT_LOG_BYTES, 0))
                record["log"] = log.read().decode(errors="replace")
            if "outputs" in record and not self.keep_files:
                shutil.rmtree(folder, ignore_errors=True)
                return record
            if "outputs" in record:
                break
        return record | {"folder": str(folder)}

    def _attempt(self, folder: Path, stop: Stop) -> dict[str, Any]:
        with (folder / LOG_FILE).open("wb") as log:
            try:
                process = subprocess.Popen(
                    self.arguments, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
                )
            except OSError as error:
                raise InputError(f"cannot start {self.arguments[0]}: {error.strerror}.") from None
        deadline = time.monotonic() + (self.timeout_s or float("inf"))
        try:
            while process.poll() is None:
                if stop.is_set() or STOPPING.is_set():
                    raise InterruptedError
                if time.monotonic() > deadline:
                    return {"reason": f"it ran for more than its {self.timeout_s:g} s"}
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(0.2)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
                process.wait()
        # A cluster's scheduler signals the solver along with us. What it leaves then is neither result nor failure.
        if STOPPING.wait(_SIGNAL_LAG_S if not 0 <= process.returncode < 128 else 0):
            raise InterruptedError
        if shutil.disk_usage(folder).free == 0:  # no fault of this row's, so it must not be stored as one
            raise InputError(f"the disk of {folder} is full. Make room, and run again.")
        if process.returncode:
            return {"reason": f"it ended with exit code {process.returncode}", "exit_code": process.returncode}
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
        }
