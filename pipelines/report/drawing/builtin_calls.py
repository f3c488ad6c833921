"""The inputs that a study gives its built-in thermal models, found without running any model that is slow."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import registry
from analyses.grids import with_setting
from datagen.builtin import find_builtin, resolve_options
from datagen.builtin.spec import Builtin
from datagen.models.formula import FormulaModel
from datagen.models.protocol import Columns, Model
from datagen.models.step import Step

from ...sources.recorded_model import gives_steps, names_a_file
from ...stages.findings import Analysed
from ...stages.surrogate_probes import typical_setting

SAMPLES = 200


class Call(NamedTuple):
    """The first row is at the variables' medians, and the others are samples."""

    model: Builtin
    columns: Columns


def sampled_columns(item: Analysed) -> tuple[Columns, dict[str, float]]:
    """The rows of an analysis, and the one setting of its grid that they are at."""
    normal = np.random.default_rng(0).standard_normal((SAMPLES + 1, len(item.variables.random)))
    normal[0] = 0
    columns, setting = item.variables.from_normal(normal), typical_setting(item.analysis, item.result.values)
    for name, variable in item.variables.random.items():
        if variable.holds_names:  # names have no median
            columns[name][0] = Counter(columns[name][1:]).most_common(1)[0][0]
    return with_setting(columns, setting), setting


def thermal_calls(record: Any, columns: Columns, models: Mapping[str, registry.RegisteredModel]) -> Iterator[Call]:
    """For a model's description, and within each surrogate for what that was trained on.

    It ends at a user's own step, whose outputs may be any later input.
    """
    if isinstance(record, Mapping):
        if not gives_steps(record):
            return
        columns = with_setting(columns, record["constants"])
    unknown: set[str] = set()
    for step in record["steps"] if isinstance(record, Mapping) else record:
        inner, values = step.get("step", step), step.get("with", {})
        if "steps" in inner:  # a surrogate's true model, in a direct run
            yield from thermal_calls(inner, columns, models) if not (values or unknown) else ()
            unknown |= {step.get("as", {}).get(name, name) for name in inner.get("outputs") or ()}
            continue
        if (whole := _rebuilt(inner, values, step.get("as"), models)) is None:
            return
        outputs, core = set(whole.outputs or ()), whole.model
        if unknown & set(whole.reads) or not set(whole.inputs) <= set(columns):
            unknown |= outputs
            continue
        given = {**columns, **whole.constants, **{name: each(columns) for name, each in whole.formulas.items()}}
        given = {name: _column(given[name]) for name in core.reads if name in given}
        if isinstance(core, Builtin) and core.heats:
            yield Call(core, {name: _column(at) for name, at in core.defaults.items() if at is not None} | given)
            unknown |= outputs
            continue
        if isinstance(core, registry.RegisteredModel):
            yield from thermal_calls(
                core.surrogate.source["model"], {name: given[name] for name in core.inputs}, models
            )
        columns, unknown = columns | whole.evaluate(columns, SAMPLES + 1).outputs, unknown - outputs


def _rebuilt(
    inner: Mapping[str, Any], values: Mapping[str, Any], rename: Any, models: Mapping[str, Model]
) -> Step | None:
    if "builtin" in inner:
        model = find_builtin(inner["builtin"])
        if names_a_file([values.get(name) for name in model.options]):
            return None
        return Step(model, resolve_options(model, values, Path()), rename)
    if "formula" in inner:
        return Step(FormulaModel(dict(inner["formula"])), values, rename)
    known = models.get(inner.get("surrogate", ""))
    return Step(known, values, rename) if known is not None and known.describe() == inner else None


def _column(values: Any) -> np.ndarray:
    is_number = np.asarray(values).dtype.kind in "biuf"
    return np.broadcast_to(np.asarray(values, float if is_number else object), SAMPLES + 1)
