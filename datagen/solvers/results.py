"""From the records of a command's runs to the outputs, flags, collapses and failures of a batch of rows."""

import contextlib
import tempfile
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import Crash, InputError
from ..models.protocol import Columns, Evaluation, Flag
from ..units import plain_unit, unit_of
from .curves import Curve, curve_of, is_unit_known
from .outcome import Judge, Outcome, Record
from .output_reader import Output, curves_so_far
from .supplies import Supplied
from .unfinished.endings import Endings

_COLLAPSE, _RESULT = Outcome("collapse"), Outcome("result")


class Results:
    """Reads the records in `folder` of the command that messages call `name`. Each run is given the `copies`."""

    def __init__(
        self, name: str, readers: Mapping[str, Output], judge: Judge, folder: Path, copies: Mapping[str, Supplied]
    ) -> None:
        self.name, self.readers, self.judge, self.folder = name, readers, judge, folder
        self._copies = copies
        self.units: dict[str, str] = {}
        self._curved = [name for name, each in readers.items() if each.along]
        must_end_alike = {name for name, each in readers.items() if not each.ends and judge.finished is None}
        self._endings = Endings(folder, {name: each.file for name, each in readers.items()}, must_end_alike)

    def can_judge(self, record: Record) -> bool:
        if (outcome := self.judge.outcome(record)) is None:
            return False
        if not outcome.is_answer or not self._curved:
            return True
        found = self._found(record)
        return found is not None and all(
            is_unit_known(self.readers[name], found[name], name in record.get("units", {}))
            for name in self._curved
            if name in found
        )

    def at_rows(
        self, records: Mapping[str, Record], keys: list[str], columns: Columns
    ) -> tuple[Evaluation, dict[int, str]]:
        """The evaluation of rows that each have one of `keys`, and the reason for each that failed."""
        rows, reasons, results = len(keys), dict[int, str](), {}
        collapsed = None if self.judge.collapsed is None else np.zeros(rows, bool)
        evaluation = Evaluation({name: np.full(rows, np.nan) for name in self.readers}, {}, collapsed)
        rows_of_runs: dict[Any, Any] = pd.Series(keys).groupby(keys).indices
        for key, own in rows_of_runs.items():
            outcome = self.judge.outcome(records[key]) or Outcome("unfinished", "its record cannot show how it ended")
            if outcome.is_answer:
                reasons |= self._fill(evaluation, own, records[key], columns, outcome == _COLLAPSE)
            else:
                reasons |= dict.fromkeys(
                    own.tolist(), Crash(f"{outcome.reason}; its log is in {self.folder / key}.json")
                )
            if outcome == _RESULT:
                results[key] = records[key]
        doubted = self._endings.flags(results, lambda record: self.judge.outcome(record) == _RESULT)
        for flag, own_keys in doubted.items():
            for key in own_keys:
                _mark(evaluation, flag, rows_of_runs[key])
        return evaluation, reasons

    def _fill(
        self, evaluation: Evaluation, own: np.ndarray, record: Record, columns: Columns, has_collapsed: bool
    ) -> dict[int, str]:
        """Enter one run at its rows, and give the reason for each that its curves do not reach."""
        found, reasons = self._found(record) or {}, dict[int, str]()
        is_past = np.full(len(own), not self._curved)  # the collapse, if there was one
        for name, output in self.readers.items():
            if output.along is None:
                evaluation.outputs[name][own] = np.nan if has_collapsed else found[name]
            elif name not in found:
                is_past[:] = True
            else:
                curve = curve_of(output, found[name], name in record.get("units", {}))
                is_before, is_after = curve.sides(wanted := columns[curve.along][own])
                evaluation.outputs[name][own] = np.where(is_after, np.nan, np.interp(wanted, curve.at, curve.values))
                is_past |= is_after
                is_missed = is_before if has_collapsed else is_before | is_after
                reasons |= dict.fromkeys(own[is_missed].tolist(), _covers_only(name, curve))
                if curve.flag is not None:
                    _mark(evaluation, curve.flag, own)
        if has_collapsed and evaluation.collapsed is not None:
            lacking = [name for name in self.readers if name not in self._curved]
            evaluation.collapsed[own] = is_past | bool(lacking)
            if lacking and not is_past.all():
                reason = (
                    f"{self.name} collapsed only later, but these rows count as collapsed, since {lacking[0]} has no "
                    "value in such a run. Read it as a curve too"
                )
                _mark(evaluation, Flag(reason, kind="undated_collapse", subject=lacking[0]), own[~is_past])
        for flag in self._flags(record):
            is_moot = has_collapsed and flag.kind != "changed_files"  # a doubt about numbers that are not used
            _mark(evaluation, flag, own[~is_past] if is_moot else own)
        return reasons

    def _found(self, record: Record) -> Mapping[str, Any] | None:
        """Its outputs, or what there is of its curves. Earlier releases left the latter in the run's folder."""
        if (found := record.get("outputs", record.get("curves"))) is not None:
            return dict(found)
        folder = self.judge.kept_folder(record)
        return None if folder is None else curves_so_far(self.readers, folder, self.judge.supplied)

    def _flags(self, record: Record) -> Iterator[Flag]:
        """A unit that contradicts an output's name fails no row, as the runs are paid for."""
        yield from map(Flag.from_record, record.get("flags", ()))
        self.units |= record.get("units", {})
        for name, unit in record.get("units", {}).items():
            if plain_unit(unit_of(name) or unit) != plain_unit(unit):
                reason = f"{self.name} writes {name} in {unit}, and not in {unit_of(name)}. Convert it in a formula"
                yield Flag(reason, kind="unit_mismatch", subject=name)
        for name, value in () if "signs" in record else self._in_copies.items():  # stored by an earlier release
            if record.get("outputs", {}).get(name) == value:
                file = self.readers[name].file
                reason = f"{name} is just what the copy of {file} holds, so the run may not have written that file"
                yield Flag(f"{reason}. Take it out of `depends`", kind="unfinished_run", subject=file)

    @cached_property
    def _in_copies(self) -> dict[str, Any]:
        """The outputs of a run that writes nothing."""
        found = {}
        for name, output in self.readers.items():
            if output.file in self._copies:
                with tempfile.TemporaryDirectory() as folder, contextlib.suppress(InputError):
                    self._copies[output.file].write(Path(folder), output.file)
                    value = output.reading(Path(folder)).value
                    found[name] = {part: value[part] for part in ("at", "values")} if output.along else value
        return found


def _covers_only(name: str, curve: Curve) -> Crash:
    guess = f". {curve.flag.reason[0].upper()}{curve.flag.reason[1:]}" if curve.flag else ""
    return Crash(f"its curve of {name} covers only {curve.along} from {curve.at[0]:g} to {curve.at[-1]:g}{guess}")


def _mark(evaluation: Evaluation, flag: Flag, rows: np.ndarray) -> None:
    if len(rows):
        if flag not in evaluation.flags:
            evaluation.flags[flag] = np.zeros(evaluation.rows, bool)
        evaluation.flags[flag][rows] = True
