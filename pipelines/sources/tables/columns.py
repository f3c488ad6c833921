"""What each column of a user's table is to a surrogate: numbers, kinds, an id, or nothing."""

import re
import shlex
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from datagen.doubts.record import Doubt
from datagen.errors import InputError
from datagen.tables import Table
from datagen.tables.cells import has_no_result, is_spreadsheet_error
from surrogates.domain import NarrowerRange

NAME_INPUTS = "Name the inputs (--input, or `inputs` in a study)"
MOST_KINDS = 50
_SURELY_KINDS = 12  # a column with more names is an input only if the results depend on it
_DEPENDENCE_LEVEL = 1e-3
_CHANCE = 1e-3
_NO_KIND = ("", "na", "n/a", "#n/a", "nan", "null", "?")  # "none" and "-" may well be kinds, as of protection
_ID_NAME = re.compile(
    r"(.*[\W_])?(id|index|idx|no|nr|number)\.?|#|row|run|case|sample|column_1|unnamed.*|__index.*", re.IGNORECASE
)
_TIME_NAME = re.compile(r"(.*[\W_])?(time|zeit|temps|step)([\W_].*)?|t|t[\W_]+(s|min|h)\W*", re.IGNORECASE)
_LIKE_A_NUMBER = re.compile(r"[-+<>~]?[\d.,]")
_YES_AND_NO = {"true": 1.0, "yes": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "n": 0.0}


def holds_names(table: Table, column: str) -> bool:
    """Whether most of its cells are text. A stray word among numbers is an error, not a kind."""
    values, is_text = table.floats(column)
    # Numbers with a unit or another decimal sign are no names either.
    is_worded = np.array([not _LIKE_A_NUMBER.match(cell) for cell in table.text(column)[is_text]], bool)
    return bool(is_text.any()) and (np.isnan(values).all() or is_worded.sum() >= len(values) / 2)


def values_of(table: Table, column: str, unit: str = "") -> np.ndarray:
    """Numbers with NaN, or names with None, for cells that are empty."""
    if not holds_names(table, column):
        return table.numbers(column, allow_missing=True, unit=unit)
    return np.array(
        [None if cell.casefold() in _NO_KIND or is_spreadsheet_error(cell) else cell for cell in table.text(column)],
        object,
    )


def lack_words(table: Table, row: int, name: str, of: str = "") -> str:
    """Why a row has no value in a column."""
    cell = str(table.cells[table.column(name)][row])
    shown = f" but the spreadsheet error {cell}" if is_spreadsheet_error(cell) else f" but {cell}" * has_no_result(cell)
    return f"{table.row_name(row)}{of} has no {name}{shown}"


def yes_or_no(table: Table, column: str) -> np.ndarray:
    """1 or 0, and NaN for an empty cell."""
    text, values = table.text(column), table.floats(column)[0]
    values = np.array([_YES_AND_NO.get(cell.casefold(), value) for cell, value in zip(text, values, strict=True)])
    for row in np.flatnonzero(~np.isin(values, (0, 1))).tolist():
        if text[row].casefold() not in _NO_KIND:
            raise InputError(f"{table.place(row)}, column {column!r}: expected 1 or 0, found {text[row]!r}.")
    return values


def usable_inputs(
    table: Table, candidates: Sequence[str], targets: Sequence[str], rows: np.ndarray
) -> tuple[list[str], list[Doubt]]:
    """The columns that are inputs, judged on one of the `rows` for each run; and warnings about the others."""
    inputs, warnings, doubtful = list[str](), list[Doubt](), list[str]()
    for name in candidates:
        if holds_names(table, name):
            count = len(set(values_of(table, name)[rows]) - {None})
            is_input = count <= min(len(rows) // 4, MOST_KINDS) and bool(table.floats(name)[1].mean() >= 0.25)
            doubtful += [name] * (is_input and count > _SURELY_KINDS)
            said = None if is_input else _no_numbers(name, count, len(rows))
        else:
            is_input, said = _of_numbers(name, table.floats(name)[0][rows])
        inputs += [name] * is_input
        warnings += filter(None, [said])
    for name in doubtful:
        others = {other: values_of(table, other)[rows] for other in inputs if other not in doubtful}
        kinds = values_of(table, name)[rows]
        if not any(_depends_on(table.floats(target)[0][rows], kinds, others) for target in targets):
            inputs.remove(name)
            warnings.append(_no_numbers(name, len(set(kinds)), len(rows)))
    return inputs, warnings


def _no_numbers(name: str, kinds: int, rows: int) -> Doubt:
    remedy = f" {NAME_INPUTS} to use its {kinds} kinds." if 1 < kinds <= min(rows // 2, MOST_KINDS) else ""
    return Doubt("doubtful_input", f"The column {name!r} holds no numbers, so it is no input.{remedy}", name)


def _of_numbers(name: str, values: np.ndarray) -> tuple[bool, Doubt | None]:
    if np.isnan(values).all():
        return False, _no_numbers(name, 0, len(values))
    distinct = np.unique(values)
    whole_and_distinct = len(distinct) == len(values) and (distinct % 1 == 0).all()
    counts_up = whole_and_distinct and (np.diff(distinct) == 1).all()
    if (counts_up if name == "column_1" else whole_and_distinct) and _ID_NAME.fullmatch(name):
        return False, Doubt(
            "doubtful_input", f"The column {name!r} looks like an id, so it is no input. {NAME_INPUTS} to use it.", name
        )
    return True, Doubt(
        "doubtful_input", f"The input {name!r} counts up like an id. {NAME_INPUTS} to leave it out.", name
    ) if counts_up else None


def _depends_on(values: np.ndarray, kinds: np.ndarray, others: Mapping[str, np.ndarray]) -> bool:
    """The F test of a term for each kind, beside linear terms in the other inputs."""
    frame = pd.DataFrame(dict(enumerate([values, kinds, *others.values()]))).dropna()

    def misfit(columns: pd.DataFrame) -> tuple[float, int]:
        terms = np.ones((len(frame), 1))
        if columns.shape[1]:
            terms = np.column_stack([terms, pd.get_dummies(columns).to_numpy(float)])
        weights, _, rank, _ = np.linalg.lstsq(terms, frame[0].to_numpy())
        return float(np.sum((terms @ weights - frame[0]) ** 2)), len(frame) - int(rank)

    (without, more), (with_kinds, freedom) = misfit(frame.iloc[:, 2:]), misfit(frame.iloc[:, 1:])
    if freedom < 1 or more == freedom:
        return False
    ratio = (without - with_kinds) / (more - freedom) / (with_kinds / freedom + 1e-20 * frame[0].var() + 1e-300)
    return bool(stats.f.sf(ratio, more - freedom, freedom) < _DEPENDENCE_LEVEL)


def kind_warnings(runs: pd.DataFrame, kinds: Sequence[str], fewest_runs: int) -> list[Doubt]:
    warnings = []
    for name in kinds:
        counts = runs[name].value_counts()
        if rare := sorted(counts.index[counts < fewest_runs]):
            listed = ", ".join(f"{kind!r} ({counts[kind]})" for kind in rare)
            warnings.append(
                Doubt(
                    "rare_kinds",
                    f"Few runs have these kinds of {name!r}, so their errors may be far larger: {listed}.",
                    name,
                )
            )
        spellings = counts.index.str.casefold().str.replace(r"[\s_]", "", regex=True)
        if alike := sorted(counts.index[spellings.duplicated(keep=False)], key=lambda kind: (kind.casefold(), kind)):
            warnings.append(
                Doubt("rare_kinds", f"These count as different kinds of {name!r}: {', '.join(map(repr, alike))}.", name)
            )
    return warnings


def narrower_ranges(runs: pd.DataFrame, kinds: Sequence[str]) -> list[NarrowerRange]:
    """Where the runs of one kind stop further short of an input's ends than chance would leave them."""
    found, numbers = [], runs.drop(columns=list(kinds))
    for name in kinds:
        for kind, own in numbers.groupby(runs[name]):
            for column, values in own.items():
                outside = max((numbers[column] < values.min()).mean(), (numbers[column] > values.max()).mean())
                if (1 - outside) ** len(values) < _CHANCE:
                    found.append(NarrowerRange(name, str(kind), str(column), float(values.min()), float(values.max())))
    return found


def curve_warnings(inputs: pd.DataFrame, kinds: Sequence[str], fewest_runs: int) -> list[Doubt]:
    """For a table without `along`, in which many rows differ in one input alone."""
    distinct = inputs.drop_duplicates()
    numeric = [name for name in distinct if name not in kinds]
    runs = {name: len(distinct.drop(columns=name).drop_duplicates()) for name in numeric if len(numeric) > 1}
    swept = [name for name, count in runs.items() if fewest_runs <= count <= len(distinct) / 3]
    # In a grid every input is swept, and only a name can tell.
    return [
        Doubt(
            "curves_as_rows",
            f"The table looks like {runs[name]:,} curves along {name!r}. Rows of one run then lie on both sides of the "
            f"split, and the test errors and intervals are too small. Give --along {shlex.quote(name)} "
            f"(in a study, `along: {name}`).",
            name,
        )
        for name in (swept if len(swept) == 1 else filter(_TIME_NAME.fullmatch, swept))
    ]
