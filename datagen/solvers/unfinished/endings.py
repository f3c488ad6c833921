"""Where each run's table ends, and the runs that fall short of the others.

Nothing here is certain, as a table may rightly end early. So it gives flags, and fails no row.
"""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...doubts.flag import Flag
from ...tables import Table
from ...units import SECONDS_IN, plain_unit

_TIME = re.compile(r"^t(?![a-zA-Z\d])|(?i:time|zeit|^temps$|tiempo|tempo\b|^(min|minute|sec|second|hour)s?$)")
_NO_PROGRESS = re.compile(r"cpu|wall|iter|node|elem|mode", re.IGNORECASE)
_LEADING_COLUMNS = 2  # among which a table counts its steps, if no column is named as a time
_SAME = 1e-4  # of a table's length, as a solver prints few digits
_MOST_OVERSHOOT = 0.05  # of its length, by which a solver's last step may miss the end
_MOST_DRIFT = 0.01  # the same, where most runs end exactly alike
_LEAST_SHARE = 0.25  # of the runs that must end alike, for a column that is no time to count as their progress

_Record = Mapping[str, Any]


def progress_of(table: Table, read: str) -> dict[str, Any]:
    """How far a table has come in each column that could be its clock, and whether the column `read` is its time."""
    clocks, named = {}, [name for name in table.names if _is_named_as_time(table, name)]
    for name in named or table.names[:_LEADING_COLUMNS]:
        values = table.floats(name)[0]
        if _NO_PROGRESS.search(name) or not np.isfinite(values).all() or ((steps := np.diff(values)) < 0).any():
            continue
        rising = steps[steps > 0]
        is_even = len(rising) > 1 and np.ptp(rising) < 0.01 * rising[0]
        is_time = bool(named or (name == "column_1" and is_even))
        if name == read and is_time:
            return {"is_time": True}
        if name != read:
            step = float(rising[-1]) if len(rising) and (is_time or steps[-2:].any()) else 0.0
            clocks[name] = {"first": float(values[0]), "last": float(values[-1]), "step": step, "is_time": is_time}
    return {"clocks": clocks}


def _is_named_as_time(table: Table, name: str) -> bool:
    return not _NO_PROGRESS.search(name) and bool(_TIME.search(name) or plain_unit(table.unit(name)) in SECONDS_IN)


class Endings:
    """Compares the runs of a batch with all results in `folder`, so that it does not matter how they are batched.

    `files` has each output's file, and `must_end_alike` the outputs whose tables are compared.
    """

    def __init__(self, folder: Path, files: Mapping[str, str], must_end_alike: set[str]) -> None:
        self.folder, self.files, self.must_end_alike = folder, files, must_end_alike
        self._seen: set[str] = set()
        self._results: dict[str, _Record] = {}
        self._passed: dict[Flag, set[str]] = {}  # the runs that were given out without that flag

    def flags(self, results: Mapping[str, _Record], is_result: Callable[[_Record], bool]) -> dict[Flag, set[str]]:
        """The keys of `results` for each flag."""
        self._remember(results)
        if not results or not self._can_differ():
            return {}
        self._read_stored(is_result)
        doubted: dict[Flag, set[str]] = {}
        for flag, keys in self._doubted():
            doubted.setdefault(flag, set()).update(keys)
        found = {}
        for flag, keys in doubted.items():
            passed = self._passed.setdefault(flag, set())
            found[flag] = keys & results.keys()
            if keys & passed:  # too late for their own rows
                late = Flag(f"these rows show of earlier ones that {flag.reason}", kind=flag.kind, subject=flag.subject)
                found[late] = set(results)
            self._passed[flag] = (passed | results.keys()) - keys
        return {flag: keys for flag, keys in found.items() if keys}

    def _remember(self, results: Mapping[str, _Record]) -> None:
        self._seen |= results.keys()
        for key, record in results.items():
            if record.get("endings"):
                self._results[key] = {"endings": record["endings"], "inputs": record.get("inputs", {})}

    def _can_differ(self) -> bool:
        """Spares a command that prints one whole line the reading of all its stored rows."""
        endings = (each for record in self._results.values() for each in record["endings"].values())
        return any(each.get("clocks") or each.get("is_open") for each in endings)

    def _read_stored(self, is_result: Callable[[_Record], bool]) -> None:
        for path in self.folder.glob("*.json"):
            if path.stem not in self._seen:
                try:
                    record = json.loads(path.read_bytes())
                    self._remember({path.stem: record if "endings" in record and is_result(record) else {}})
                except (OSError, ValueError, LookupError, TypeError):
                    continue  # a damaged row is named when it is asked for

    def _doubted(self) -> Iterator[tuple[Flag, set[str]]]:
        of_outputs = {
            name: {key: each["endings"][name] for key, each in self._results.items() if name in each["endings"]}
            for name in self.files
        }
        timed = {self.files[name] for name, own in of_outputs.items() if any("is_time" in end for end in own.values())}
        for name, endings in of_outputs.items():
            file, are_open = self.files[name], {key for key, each in endings.items() if each.get("is_open")}
            reason = f"{file} stops without a line end, unlike that of other runs, so its last number may be cut short"
            yield Flag(reason, kind="unfinished_run", subject=file), are_open if len(are_open) < len(endings) else set()
            if name in self.must_end_alike and file not in timed:  # whoever reads the last time expects it to differ
                reason = (
                    f"{file} ends earlier than that of other runs, so the solver may have stopped short. Give the step "
                    "`finished` or `collapsed`, or the output `ends: anywhere` if its tables rightly differ"
                )
                clocks = {key: each["clocks"] for key, each in endings.items() if "clocks" in each}
                early = _early(clocks, [self._results[key]["inputs"] for key in clocks])
                yield Flag(reason, kind="unfinished_run", subject=file), early


def _early(clocks: Mapping[str, _Record], inputs: list[_Record]) -> set[str]:
    """The runs that fall short, by the clock on which most agree. Its end may be in proportion to an input."""
    if len(clocks) < 2:
        return set()
    keys, scales = np.array(list(clocks)), [np.ones(len(clocks))]
    for name in inputs[0]:
        if not isinstance(inputs[0][name], str) and (values := np.array([row[name] for row in inputs])).min() > 0:
            scales.append(values)
    candidates = []
    for column in sorted({name for each in clocks.values() for name in each}):
        has = np.array([column in each for each in clocks.values()])
        own = [each[column] for each in clocks.values() if column in each]
        first, last, step = (np.array([each[part] for each in own]) for part in ("first", "last", "step"))
        is_time = any(each["is_time"] for each in own)
        for scale in (each[has] for each in scales if is_time or has.all()):
            is_short, alike = _falls_short(first / scale, last / scale, step / scale)
            if alike and (is_time or alike >= max(2, _LEAST_SHARE * len(own))):
                candidates.append((np.count_nonzero(~is_short), set(keys[has][is_short].tolist())))
    return max(candidates, key=lambda each: each[0], default=(0, set[str]()))[1]


def _falls_short(first: np.ndarray, last: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, int]:
    """The mask of runs that do, and how many end just where the longest does: none if that column does not rise."""
    gap, length = last.max() - last, last.max() - first.min()
    is_longest = gap <= _SAME * length
    last_step = step[is_longest].max()
    is_near = is_longest | (gap < np.minimum(0.99 * np.maximum(step, last_step), _MOST_OVERSHOOT * length))
    if (alike := int(np.count_nonzero(is_longest))) > max(1, np.count_nonzero(is_near) / 2):
        is_near &= gap <= _MOST_DRIFT * length
    return ~is_near, alike if last_step else 0
