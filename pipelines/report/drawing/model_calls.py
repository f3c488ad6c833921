"""The inputs that a study gives each of its models, found without running any model that is slow."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import registry
from analyses.grids import with_setting
from datagen.builtin import find_builtin, resolve_options
from datagen.models.chain import Chain
from datagen.models.formula import FormulaModel
from datagen.models.protocol import Columns, Model
from datagen.models.step import Step
from datagen.wiring.trace import trace
from datagen.wiring.traced import Column, Joint, Trace

from ...sources.recorded_model import gives_steps, names_a_file
from ...stages.findings import Analysed

SAMPLES = 200
Versions = Mapping[str, registry.RegisteredModel]


class Call(NamedTuple):
    """The first row is at the variables' medians, and the others are samples."""

    model: Model
    columns: Columns


def sampled_columns(item: Analysed) -> tuple[Columns, dict[str, float]]:
    """The rows of an analysis, and the one setting of its grid that they are at."""
    normal = np.random.default_rng(0).standard_normal((SAMPLES + 1, len(item.variables.random)))
    normal[0] = 0
    columns, setting = item.variables.from_normal(normal), item.analysis.typical_setting(item.result.values)
    for name, variable in item.variables.random.items():
        if variable.holds_names:  # names have no median
            columns[name][0] = Counter(columns[name][1:]).most_common(1)[0][0]
    return with_setting(columns, setting), setting


def model_calls(model: Model, columns: Columns, versions: Versions) -> Iterator[Call]:
    """For each step whose inputs can be told, and within each surrogate for what that was trained on."""
    return _calls(trace(model, {name: Column(name, "input") for name in columns}), columns, versions)


def recorded_calls(version: registry.RegisteredModel, columns: Columns, versions: Versions) -> Iterator[Call]:
    """For the steps that a surrogate was trained on, up to the first that its record cannot rebuild from plain data."""
    record = version.surrogate.source["model"]
    steps = []
    for each in record["steps"] if gives_steps(record) else ():
        if (step := _rebuilt(each, versions)) is None:
            break
        steps.append(step)
    if steps:
        given = with_setting({name: columns[name] for name in version.inputs}, record["constants"])
        yield from model_calls(Chain(steps), given, versions)


def _calls(traced: Trace, columns: Columns, versions: Versions) -> Iterator[Call]:
    known = dict(columns)
    for step in traced.steps:
        joints, outputs = [each for each in step.joints if each.how != "default"], Columns()
        if all(each.value is not None or each.name in known for joint in joints for each in joint.sources):
            given = {joint.name: _values(joint, known) for joint in joints}
            if step.inner is not None:
                yield from _calls(step.inner, given, versions)
            elif step.model.name in versions:
                yield from recorded_calls(versions[step.model.name], given, versions)
            else:
                yield Call(step.model, given)
            if not (step.is_open or step is traced.steps[-1]) and all(map(_is_quick, step.model.leaves())):
                outputs = step.model.evaluate(given, SAMPLES + 1).outputs
        if step.is_open:
            return  # its outputs may be any later input
        for name, column in step.outputs.items():
            known.pop(column.name, None)
            if name in outputs:
                known[column.name] = outputs[name]


def _values(joint: Joint, known: Columns) -> np.ndarray:
    sources = {each.name: known[each.name] if each.value is None else _column(each.value) for each in joint.sources}
    return _column(joint.formula(sources) if joint.formula else sources.get(joint.name, joint.value))


def _is_quick(model: Model) -> bool:
    """A model that declares nothing may be a user's solver, unless it is a surrogate or a formula."""
    if model.is_slow or model.runs_python or model.runs_rows_itself:
        return False
    return bool(model.surrogates or model.declared({}).summary) or _is_formula(model.describe())


def _is_formula(record: Any) -> bool:
    return isinstance(record, Mapping) and "formula" in record


def _rebuilt(step: Mapping[str, Any], versions: Versions) -> Step | None:
    inner, values, rename = step.get("step", step), step.get("with", {}), step.get("as")
    if "builtin" in inner:
        model = find_builtin(inner["builtin"])
        if names_a_file([values.get(name) for name in model.options]):
            return None
        return Step(model, resolve_options(model, values, Path()), rename)
    if "formula" in inner:
        return Step(FormulaModel(dict(inner["formula"])), values, rename)
    known = versions.get(inner.get("surrogate", ""))
    return Step(known, values, rename) if known is not None and known.describe() == inner else None


def _column(values: Any) -> np.ndarray:
    is_number = np.asarray(values).dtype.kind in "biuf"
    return np.broadcast_to(np.asarray(values, float if is_number else object), SAMPLES + 1)
