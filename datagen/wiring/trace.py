"""Follows the columns through a chain without running it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..models.chain import Chain
from ..models.declaration import Declaration, Meaning
from ..models.formula import Formula, FormulaModel
from ..models.protocol import Model
from ..models.step import Step
from ..units import unit_of
from .dimensions import unit_of_formula
from .traced import Column, Joint, Trace, TracedStep, from_open_step

Opener = Callable[[Model], Model]  # gives a surrogate's true model where that is known, and any other model as it is


def trace(model: Model | None, given: Mapping[str, Column], opened: Opener = lambda model: model) -> Trace:
    """The steps of `model`, when it is given these columns."""
    steps, columns = list[TracedStep](), dict(given)
    for number, each in enumerate(_in_order(model) if model else (), 1):
        steps.append(step := _traced(number, each, Trace(steps, columns), opened))
        columns |= {column.name: column for column in step.outputs.values()}
    return Trace(steps, columns)


def _in_order(model: Model) -> Iterator[Model]:
    if isinstance(model, Chain):
        for step in model.steps:
            yield from _in_order(step)
    else:
        yield model


def _traced(number: int, given: Model, before: Trace, opened: Opener) -> TracedStep:
    step = given if isinstance(given, Step) else Step(given)
    model = step.model
    supplied = {name: joint for name in model.reads if (joint := _supplied(name, step, before))}
    settings = {name: joint.value for name, joint in supplied.items()}
    inner = _within(whole := opened(model), settings, opened)
    declaration = model.declared(settings)
    if inner is not None:
        declaration = _completed(declaration, declaration_of(inner, model.reads, model.outputs))
    joints = tuple(_joints(model, supplied, declaration, has_inner=inner is not None))
    if isinstance(model, FormulaModel):
        outputs = _of_formulas(number, model, joints)
    else:
        outputs = _of_model(number, model, joints, declaration)
    read = {
        each.key for own in (*(each.joints for each in before.steps), joints) for joint in own for each in joint.sources
    }
    unread = {
        name
        for name, each in before.columns.items()
        if each.origin in ("variable", "constant") and each.key not in read
    }
    renamed = {
        name: replace(
            column,
            hides_a_variable=name in unread
            and name not in step.rename
            and len(outputs) > 1
            and not column.is_derived
            and not column.is_of_heat,
            name=step.rename.get(name, name),
            meaning=replace(column.meaning, peak=step.rename.get(column.meaning.peak, column.meaning.peak)),
        )
        for name, column in outputs.items()
    }
    return TracedStep(number, model, declaration, joints, renamed, not outputs, inner, whole.inner_reads)


def _supplied(name: str, step: Step, before: Trace) -> Joint | None:
    """The joint of an input that does not take its default, still without its meaning."""
    if name in step.constants:
        return Joint(name, Meaning(), "with", value=step.constants[name])
    if formula := step.formulas.get(name):
        sources = tuple(before.column(each) or Column(each, "unknown") for each in formula.inputs)
        return Joint(name, Meaning(), "with", sources, formula, sources[0].value if formula.is_a_name else None)
    column = before.columns.get(name)
    if column is None and name in step.model.inputs:
        column = from_open_step(name, before.steps) or Column(name, "unknown")
    return Joint(name, Meaning(), "name", (column,), value=column.value) if column else None


def _joints(model: Model, supplied: Mapping[str, Joint], declaration: Declaration, has_inner: bool) -> Iterator[Joint]:
    defaults = model.defaults_with({name: each.value for name, each in supplied.items() if name in model.text_inputs})
    for name in model.reads:
        joint = supplied.get(name)
        if joint is None:
            fallback = declaration.fallbacks.get(name, "")
            if has_inner or (defaults.get(name) is None and not fallback):
                continue  # the steps within show their own defaults
            joint = Joint(name, Meaning(), "default", value=defaults.get(name), fallback=fallback)
        meaning = declaration.inputs.get(name) or Meaning()
        meaning = replace(meaning, unit=meaning.unit or model.input_units.get(name) or unit_of(name))
        yield replace(joint, meaning=meaning, is_optional=name in model.defaults, is_idle=name in declaration.idle)


def _within(model: Model, settings: Mapping[str, Any], opened: Opener) -> Trace | None:
    if not model.submodels:
        return None
    given = {
        name: Column(name, "input" if value is None else "constant", value=value)
        for name, value in model.inner_constants.items()
    }
    given |= {name: Column(name, "input", value=value) for name, value in settings.items()}
    given |= {name: Column(name, "input") for name in model.inputs if name not in given}
    return trace(model if isinstance(model, Chain | Step) else Chain(model.submodels), given, opened)


def declaration_of(inner: Trace, reads: Sequence[str], outputs: Sequence[str] | None) -> Declaration:
    """What a model that consists of these steps means by its columns."""
    inputs: dict[str, Meaning] = {}
    for step in inner.steps:
        for joint in step.joints:
            column = joint.column
            if column is not None and column.origin == "input" and column.name in reads:
                known = inputs.get(column.name, Meaning())
                if not known.quantity or joint.meaning.state == "for strength":
                    inputs[column.name] = joint.meaning
    names = inner.last_outputs if outputs is None else outputs
    given = {name: (inner.columns.get(name) or Column(name, "unknown")).meaning for name in names}
    return Declaration(inputs=inputs, outputs=given)


def _completed(own: Declaration, found: Declaration) -> Declaration:
    inputs, outputs = (
        {**found_side, **own_side, **{name: each for name, each in found_side.items() if each.quantity or each.state}}
        for own_side, found_side in ((own.inputs, found.inputs), (own.outputs, found.outputs))
    )
    return replace(own, inputs=inputs, outputs=outputs)


def _of_model(number: int, model: Model, joints: Sequence[Joint], declaration: Declaration) -> dict[str, Column]:
    needs = frozenset(column.key for joint in joints for column in joint.sources)
    at = frozenset(
        joint.temperature for joint in joints if joint.meaning.state == "for strength" and joint.how != "default"
    )
    meanings = {name: declaration.outputs.get(name, Meaning()) for name in model.outputs or declaration.outputs}
    # A model that heats a member itself gives its strength at its own temperatures.
    at = at or frozenset((number, each.peak or name) for name, each in meanings.items())
    return {
        name: Column(
            name,
            "step",
            replace(meaning, unit=meaning.unit or unit_of(name)),
            step=number,
            giver=model.name,
            needs=needs,
            temperatures=at if meaning.quantity == "strength factor" else frozenset(),
            peak_is_given=meaning.peak in ("", *meanings),
        )
        for name, meaning in meanings.items()
    }


def _of_formulas(number: int, model: FormulaModel, joints: Sequence[Joint]) -> dict[str, Column]:
    known = {joint.name: _as_read(joint) for joint in joints}
    outputs: dict[str, Column] = {}
    for name, formula in model.formulas.items():
        found = derived(formula, {each: known[each] for each in formula.inputs})
        meaning = replace(found.meaning, unit=unit_of(name) or found.meaning.unit)
        known[name] = outputs[name] = replace(found, name=name, meaning=meaning, step=number, giver=model.name)
    return outputs


def _as_read(joint: Joint) -> Column:
    """What a formula step sees under one of its inputs' names."""
    if joint.formula is not None:
        column = derived(joint.formula, {each.name: each for each in joint.sources})
    elif joint.sources:
        column = joint.sources[0]
    else:
        column = Column(joint.name, "constant", value=joint.value)
    if joint.is_confirmed and column.meaning.is_cooled:
        column = replace(column, meaning=replace(column.meaning, state="at a time"))
    return replace(column, needs=frozenset(each.key for each in joint.sources))


def derived(formula: Formula, columns: Mapping[str, Column]) -> Column:
    """The column that a formula makes of these. It has cooled if one of them has, and is hot if one is a factor."""
    sources = list(columns.values())
    needs = frozenset().union(*(each.needs for each in sources))
    temperatures = frozenset().union(*(each.temperatures for each in sources))
    if formula.is_a_name:
        meaning = sources[0].meaning
    else:
        meaning = Meaning(unit=unit_of_formula(formula, columns)[0])
        if cooled := cooled_among(sources):
            meaning = replace(meaning, state=cooled.meaning.state, peak=cooled.meaning.peak)
        elif any(each.is_reduced for each in sources):
            meaning = replace(meaning, state="hot")
    return Column("", "step", meaning, needs=needs, temperatures=temperatures, is_derived=True)


def cooled_among(columns: Sequence[Column]) -> Column | None:
    """The first that may have cooled, unless its peak is read beside it, as for a strength after the fire."""
    keys = {each.key for each in columns}
    return next(
        (each for each in columns if each.meaning.is_cooled and (each.step, each.meaning.peak) not in keys), None
    )
