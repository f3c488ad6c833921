"""Two registered versions side by side, on the same true rows."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import registry
from analyses.grids import columns_of
from analyses.results import TAIL
from datagen.errors import InputError
from datagen.runs.datasets import Damaged, read_dataset
from datagen.tables import Table
from datagen.tables.html import as_html
from registry.store import Store
from surrogates.scores import scores

from .sources.tables.columns import values_of, yes_or_no
from .study.sections import TableSpec

_RESAMPLES = 2000
_FEWEST_ROWS = 10
_ROUNDING = 1e-12  # of an output's size
_GIVE_ROWS = "Give a table of true runs with --data."


@dataclass(frozen=True)
class VersionComparison:
    """`scores` has a row for each output and version. `verdicts` say which is better, and `notes` on what rows."""

    scores: pd.DataFrame
    verdicts: list[str]
    notes: list[str]
    warnings: list[str]

    def _repr_html_(self) -> str:
        return as_html("Comparison", {"On the same rows": self.scores}, self.warnings, [*self.verdicts, *self.notes])


def compare_versions(first: str, second: str, data: TableSpec | None, store: Store) -> VersionComparison:
    """Without `data`, on the test rows of both. Rows that either was fitted to or chosen on are left out."""
    models = [registry.load(reference, store) for reference in (first, second)]
    outputs = [name for name in models[0].surrogate.outputs if name in models[1].surrogate.outputs]
    if not outputs:
        raise InputError(f"{models[0].name} and {models[1].name} have no output in common.")
    rows, origin, warnings = _table_rows(data, models, outputs) if data else _test_rows(models, outputs, store)
    notes, given = [], len(rows)
    for model in models:
        rows = _without_seen(rows, model, store, warnings)
    if len(rows) < given:
        notes.append(f"{given - len(rows):,} rows are left out, as a version was fitted to them or chosen on them.")
    if len(rows) < _FEWEST_ROWS:
        raise InputError(f"only {len(rows)} rows are new to both versions. {_GIVE_ROWS}")
    # These rows all stood, so the outputs are compared even where a version takes them for a collapse.
    found = [model.without_boundaries().predict_columns(columns_of(rows)) for model in models]
    for model, predicted in zip(models, found, strict=True):
        if outside := np.count_nonzero(~predicted["in_domain"]):
            warnings.append(f"{outside:,} of the {len(rows):,} rows lie outside the domain of {model.name}.")
    is_bound = rows[list(_censoring_columns(models) & set(rows))].fillna(0).any(axis=1).to_numpy()
    along = {name for model in models for name in model.along}
    run = rows.groupby(sorted({name for model in models for name in model.inputs} - along)).ngroup().to_numpy()
    records, verdicts = [], []
    for output in outputs:
        true, errors = rows[output].to_numpy(), []
        for model, predicted in zip(models, found, strict=True):
            value, low, high = (predicted[output + ending] for ending in ("", "_low", "_high"))
            coverage = np.nan if np.isnan(low).any() else np.mean(((low <= true) | is_bound) & (true <= high))
            records.append(
                {"output": output, "version": model.name, "family": model.surrogate.family}
                | scores(true[:, None], value[:, None], [output], is_bound)[output]
                | {"coverage": coverage, "in_domain": predicted["in_domain"].mean()}
            )
            errors.append(np.where(is_bound, np.minimum(value - true, 0), value - true))
        verdicts.append(_verdict(output, [model.name for model in models], errors, run, np.abs(true).max()))
    return VersionComparison(pd.DataFrame(records), verdicts, [f"On {len(rows):,} {origin}.", *notes], warnings)


def _censoring_columns(models: list[registry.RegisteredModel]) -> set[str]:
    return {name for model in models if (name := model.surrogate.source.get("censored"))}


def _table_rows(
    data: TableSpec, models: list[registry.RegisteredModel], outputs: list[str]
) -> tuple[pd.DataFrame, str, list[str]]:
    table = data.read(Path())
    needed = dict.fromkeys([*models[0].inputs, *models[1].inputs, *outputs])
    optional = [name for model in models for name in model.defaults if table.find(name)]
    columns = {name: _in_its_unit(table, name, models) for name in (*needed, *optional)}
    columns |= {name: yes_or_no(table, table.column(name)) for name in _censoring_columns(models) if table.find(name)}
    rows, warnings = pd.DataFrame(columns).dropna(), list(map(str, table.warnings()))
    if len(rows) < len(table):
        warnings.append(f"{len(table) - len(rows):,} rows have an empty cell, and are left out.")
    return rows, f"rows of {table.path.name}", warnings


def _in_its_unit(table: Table, name: str, models: list[registry.RegisteredModel]) -> np.ndarray:
    """As in `predict`, a column that states another unit than a version's is refused."""
    units = [unit for model in models if (unit := model.surrogate.units.get(name))]
    for unit in units:
        table.find(name, unit=unit)
    return values_of(table, table.column(name), next(iter(units), ""))


def _stored_rows(model: registry.RegisteredModel, role: str, store: Store) -> pd.DataFrame | None:
    """None if this store lacks them. Some sets are filed under another name than their key."""
    key, folder = model.surrogate.source["datasets"][role]["key"], store.datasets_folder
    named = [path] if (path := folder / f"{key}.parquet").is_file() else folder.glob("*.parquet")
    for each in named:
        with suppress(Damaged):
            if (dataset := read_dataset(each)).key == key:
                return dataset.frame
    return None


def _test_rows(
    models: list[registry.RegisteredModel], outputs: list[str], store: Store
) -> tuple[pd.DataFrame, str, list[str]]:
    parts, needed = dict[str, pd.DataFrame](), {*models[0].inputs, *models[1].inputs, *outputs}
    for model in models:
        frame = _stored_rows(model, "test", store) if "test" in model.surrogate.source["datasets"] else None
        if frame is not None:
            frame = frame.assign(**{name: held[0] for name, held in model.surrogate.domain.fixed.items()})
            parts |= {model.name: frame} if needed <= set(frame) else {}
    if not parts:
        raise InputError(f"the store has no test rows that both versions can be run on. {_GIVE_ROWS}")
    warnings, sources = [], [model.surrogate.source["model"] for model in models]
    if sources[0] != sources[1]:
        warnings.append(
            "They were trained on different models or tables, so each is judged against the other's truth as well. "
            + _GIVE_ROWS
        )
    shared = set.intersection(*map(set, parts.values())) | _censoring_columns(models)
    rows = pd.concat([part[[name for name in part if name in shared]] for part in parts.values()]).drop_duplicates()
    return rows, f"test rows of {' and '.join(parts)}", warnings


def _without_seen(
    rows: pd.DataFrame, model: registry.RegisteredModel, store: Store, warnings: list[str]
) -> pd.DataFrame:
    names, datasets = [name for name in model.inputs if name not in model.along], model.surrogate.source["datasets"]
    seen = [_stored_rows(model, role, store) for role in ("training", "validation") if role in datasets]
    if "training" not in datasets or any(frame is None for frame in seen):
        warnings.append(
            f"The store lacks the rows that {model.name} was fitted to. Any that are among these favour it."
        )
    for frame in seen if "training" in datasets else ():
        if frame is not None:
            rows = rows[~pd.MultiIndex.from_frame(rows[names]).isin(pd.MultiIndex.from_frame(frame[names]))]
    return rows


def _verdict(output: str, names: list[str], errors: list[np.ndarray], run: np.ndarray, size: float) -> str:
    """By a paired bootstrap of the ratio of their RMSEs, in which the rows of a run stay together."""
    squares = np.array([np.bincount(run, each**2 + (_ROUNDING * size) ** 2 + 1e-300) for each in errors])
    generator, runs = np.random.default_rng(0), squares.shape[1]
    sums = np.array([squares[:, generator.integers(runs, size=runs)].sum(axis=1) for _ in range(_RESAMPLES)])
    low, high = np.quantile(np.sqrt(sums[:, 1] / sums[:, 0]), [TAIL, 1 - TAIL])
    better = (
        f"{names[1]} is better"
        if high < 0.999
        else f"{names[0]} is better"
        if low > 1.001
        else "neither is clearly better"
    )
    ratio = np.sqrt(squares[1].sum() / squares[0].sum())
    return (
        f"{output}: {better}. The RMSE of {names[1]} is {ratio:.3g} times that of {names[0]} ({low:.3g} to {high:.3g})."
    )
