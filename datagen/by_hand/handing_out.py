"""Writing a batch: its rows into the table, its input files into a folder for each row, and what to tell the user."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..files import replacing
from .batches import Row, RunsNeeded
from .results import Results
from .rows import ROW_ID
from .seen import Seen
from .sheet import as_text
from .step import BATCH, TEMPLATES, ByHandModel

_MARK = re.compile(r"t[0-9a-f]{8}")


def hand_out(needed: RunsNeeded) -> RunsNeeded:
    """The same exception, which now says what was written and what is to be done."""
    needed.args = ("\n".join(line for step, rows in needed.requests.values() for line in _handed_out(step, rows)),)
    return needed


def inputs_folder(table: Path) -> Path:
    return table.with_name(f"{table.stem}-inputs")


def _handed_out(step: ByHandModel, rows: Mapping[str, Row]) -> list[str]:
    before = step.read()[1]
    sheet, results = step.read(anew=True)  # training may have taken long enough for the user to save it again
    new = {row_id: row for row_id, row in rows.items() if row_id not in results.ids}
    marks = dict(zip(results.ids, step.marks(results), strict=True))
    outdated = {
        mark: step.templates_mark for mark in marks.values() if mark != step.templates_mark and _MARK.fullmatch(mark)
    }
    batch, seen = _last_batch(results) + 1, Seen(step.path)
    if new or outdated:
        sheet.check_writable()
    # All are filled before any is written, as a template may refuse a row.
    files = {
        path: template.filled(row).encode(errors="surrogateescape")
        for row_id, row in rows.items()
        for name, template in step.templates.items()
        if not (path := inputs_folder(step.path) / row_id / name).exists() or marks.get(row_id) != step.templates_mark
    }
    for path, content in files.items():
        with replacing(path) as temporary:
            temporary.write_bytes(content)
    said = _set_aside(step, results, seen) if new else []
    if new and sheet.stray_lines:
        said.append(
            f"Note: line {sheet.stray_lines[0]} of {step.path} has numbers but no {ROW_ID} of ours, and was passed "
            "over. If it is one of the runs, restore its id and delete the row that was added for it."
        )
    if outdated:
        said.append("The templates have changed, so the input files were written anew. Run those, and no earlier copy.")
        _remove_outdated(step, [row_id for row_id, mark in marks.items() if mark in outdated and row_id not in rows])
    if new or outdated:
        own: Row = {BATCH: batch, TEMPLATES: step.templates_mark}
        own = {name: value for name, value in own.items() if name in sheet.table.cells}
        sheet.write([{ROW_ID: row_id, **own, **_cells(results, row)} for row_id, row in new.items()], outdated)
    if new:
        seen.keep(before)
    return [*said, *_instructions(step, results, rows, len(new), batch)]


def _remove_outdated(step: ByHandModel, ids: list[str]) -> None:
    """Of empty rows that are not needed now. They are written again if that changes."""
    for row_id in ids:
        for name in step.templates:
            (inputs_folder(step.path) / row_id / name).unlink(missing_ok=True)


def _cells(results: Results, row: Row) -> Row:
    return {results.column(name): as_text(value) if isinstance(value, str) else value for name, value in row.items()}


def _last_batch(results: Results) -> int:
    return int(np.nanmax([0, *results.table.floats(BATCH)[0]])) if BATCH in results.table.cells else 0


def _set_aside(step: ByHandModel, results: Results, seen: Seen) -> list[str]:
    """Before the user pays for more runs: that a correction is why earlier ones no longer serve."""
    unused = np.count_nonzero(~results.is_blank & ~results.ids.isin(step.used))
    if not unused:
        return []
    if not (corrections := seen.corrections(results)):
        return [
            f"Note: {unused:,} finished runs in {step.path} were not used so far. If they were made for this study, "
            "then it or an earlier result has changed since. Undo that, and they serve again."
        ]
    more = f", and {len(corrections) - 1:,} more have changed" * (len(corrections) > 1)
    return [
        f"Warning: {corrections[0]}{more}. Later batches were chosen from the earlier results, so up to {unused:,} "
        "finished runs no longer serve. They stay in the table. If the change was a slip, undo it and run again "
        "before you start the new rows."
    ]


def _instructions(step: ByHandModel, results: Results, rows: Mapping[str, Row], added: int, batch: int) -> list[str]:
    is_asked = results.ids.isin(list(rows))
    what = f"Added batch {batch} to {step.path}: {added:,} rows." if added else ""
    if len(earlier := np.flatnonzero(is_asked)):
        first = results.table.row_name(earlier[0])
        what += f" {step.path} still lacks results in {len(earlier):,} rows, first in {first}."
    if spare := np.count_nonzero(results.is_blank & ~is_asked):
        what += f" Its other {spare:,} empty rows are not needed now."
    files = [f"The input files are in {inputs_folder(step.path)}, in a folder for each {ROW_ID}."] * bool(
        step.templates
    )
    collapse = f", and 1 under {step.collapsed} where the structure failed" * step.can_collapse
    names = ", ".join(name for name in step.outputs if name != step.collapsed)
    return [
        what.strip(),
        *files,
        f"Fill in {names}, and run the study again. Write `failed` for a run that gave no result{collapse}.",
    ]
