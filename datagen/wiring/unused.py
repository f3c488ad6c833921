"""Steps whose outputs never reach an answer."""

from collections.abc import Collection

from ..doubts.record import Doubt
from .traced import Key, Trace, TracedStep


def unused_steps(traced: Trace, used: Collection[str]) -> list[Doubt]:
    """Of several that only feed each other, the last. A step whose outputs only a run can tell counts as used.

    So does one that can collapse, which is an answer in itself.
    """
    live = _live_columns(traced, used)
    dead = [step for step in traced.steps if not (_counts(step) or live & {each.key for each in step.outputs.values()})]
    feeding = {column.step for step in dead for joint in step.joints for column in joint.sources}
    return [_doubt(step, traced) for step in dead if step.number not in feeding]


def _counts(step: TracedStep) -> bool:
    return step.is_open or step.model.can_collapse


def _live_columns(traced: Trace, used: Collection[str]) -> set[Key]:
    live = {column.key for name in used if (column := traced.columns.get(name))}
    for step in reversed(traced.steps):
        if _counts(step):
            live |= {column.key for joint in step.joints for column in joint.sources}
        for column in step.outputs.values():
            live |= column.needs if column.key in live else set()
    return live


def _doubt(step: TracedStep, traced: Trace) -> Doubt:
    names = [column.name for column in step.outputs.values()]
    said = (
        f"Nothing uses {step.label}, so its {' and '.join(names[:3])} cannot change the answer. {_cure(step, traced)}"
    )
    return Doubt("unused_step", said, f"{step.number} {step.model.name}")


def _cure(step: TracedStep, traced: Trace) -> str:
    """By what its outputs mean, the input that they were most likely meant for."""
    later = traced.steps[step.number :]
    for column in step.outputs.values():
        if (last := traced.columns[column.name]).step != step.number:
            return f"{last.giver_label.capitalize()} replaces {column.name}. Rename one with `as`, or remove this step."
    for column in sorted(step.outputs.values(), key=lambda each: each.meaning.state != "peak"):
        for other, joint in ((each, own) for each in later for own in each.joints):
            state, quantity = joint.meaning.state, column.meaning.quantity
            if quantity == "strength factor" and state == "hot":
                value = f"{joint.name} * {column.name}"
            elif quantity == joint.meaning.quantity and (state == "for strength" or quantity == "strength factor"):
                value = column.name
            else:
                continue
            return f"Give {other.label} `with: {{{joint.name}: {value}}}`, or remove this step."
    return "Name one of them in a later step's `with` or in the analysis, or remove this step."
