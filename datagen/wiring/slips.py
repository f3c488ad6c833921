"""Joints between steps that are more likely a slip than meant. Each gives a warning that names its cure."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from ..doubts.kind import ADVICE
from ..doubts.record import Doubt
from ..doubts.weight import Weight
from ..models.formula import Formula
from .dimensions import Unit, differ, formula_unit, is_unconverted, unit_in
from .trace import cooled_among
from .traced import Column, Joint, Trace, TracedStep
from .unused import unused_steps

_ACCEPT = "If it is meant, say why under `accept`."
_WHEN = {
    "after the fire": "at the fire's end, when the member has cooled",
    "may be cooling": "at one time of a fire that may be cooling by then",
}


def slips(traced: Trace, used: Collection[str], units: Mapping[str, str] | None = None) -> list[Doubt]:
    """Of a chain whose columns `used` are read after it, and of the chains within its steps.

    `units` are those that a study states.
    """
    unused = unused_steps(traced, used)
    found = list(unused)
    for step in traced.steps:
        for joint in step.used_joints:
            found += [*_unrelated(step, joint, traced), *_cooled(step, joint, traced), *_other_unit(step, joint)]
            found += () if unused else _wrong_strength(step, joint, traced)  # a step that is left out says it better
        found += [*_units_of_formulas(step), *_units_of_outputs(step, units or {})]
        place = "step" if step.model.submodels else "surrogate"
        found += [each.through(place, step.model.name) for each in slips_within(step, units)]
    return list(dict.fromkeys(found))


def slips_within(step: TracedStep, units: Mapping[str, str] | None = None) -> list[Doubt]:
    """Among the steps that it consists of, or was trained on."""
    if step.inner is None:
        return []
    return slips(step.inner, [*(step.outputs or step.inner.last_outputs), *step.inner_reads], units)


def formula_slips(traced: Trace, formulas: Mapping[str, str], is_judged: bool) -> list[Doubt]:
    """Of an analysis's own formulas, by their keys.

    To ask for a temperature after cooling is no slip, unless it `is_judged` by a limit state or a requirement.
    """
    found = list[Doubt]()
    for key, text in formulas.items():
        formula, place = Formula(text), f"`{key.partition(' ')[0]}`"
        columns = {name: column for name in formula.inputs if (column := traced.column(name))}
        found += _clashes(place, formula, columns)
        column = cooled_among(list(columns.values()))
        if column and (is_judged or (column.is_derived and column.meaning.state == "after the fire")):
            said = f"{place} reads {_cooled_words(column)}. {_use_peak(column)} {_ACCEPT}"
            found.append(Doubt("cooled_temperature", said, column.name))
    return found


def _unrelated(step: TracedStep, joint: Joint, traced: Trace) -> Iterator[Doubt]:
    """An input takes any column of its name, also one that was made for another member."""
    column = joint.column
    if joint.how != "name" or column is None or not (why := _why_unrelated(step, joint, column, traced)):
        return
    source = column.giver_label if column.step else f"the {column.words} of that name"
    said = (
        f"{_capital(step.label)} takes its {'optional ' * joint.is_optional}input {joint.name} from {source}, {why}. "
        f"{'Rename that output with `as`' if column.step else 'Set it under `with`'}, or if it is meant, "
        f"{_confirm(joint)}."
    )
    yield Doubt("unrelated_input", said, f"{step.model.name} {joint.name}")


def _why_unrelated(step: TracedStep, joint: Joint, column: Column, traced: Trace) -> str:
    if column.hides_a_variable:
        return "which puts it in the place of the study's variable"
    own = {each.temperature for each in step.joints if each.meaning.state == "for strength" and each.how != "default"}
    if joint.is_optional and own and column.temperatures and not own & column.temperatures:
        return "which found it for another temperature"
    has_own_name = column.step and not column.is_derived and column.name in traced.steps[column.step - 1].outputs
    is_of_member = joint.is_optional or joint.meaning.state == "for strength"
    if has_own_name and is_of_member and _are_two(step.member, column.meaning.member):
        return f"where it is that of a {column.meaning.member}"
    for other in traced.steps if joint.is_optional and joint.meaning.quantity == "length" else ():
        needs_it = any(not each.is_optional and each.how == "name" and each.column == column for each in other.joints)
        if needs_it and _are_two(step.member, other.member):
            return f"which is a dimension of the {other.member} in {other.label}"
    return ""


def _are_two(member: str, other: str) -> bool:
    return bool(member and other and member != other)


def _cooled(step: TracedStep, joint: Joint, traced: Trace) -> Iterator[Doubt]:
    """A step that says nothing of an input is taken to need it for strength. A formula passes the doubt on."""
    needs_it = joint.meaning.state == "for strength" or not (joint.meaning.quantity or step.formulas)
    if not needs_it or joint.is_confirmed:
        return
    beside = [column for each in step.joints for column in each.sources if not column.meaning.is_cooled]
    column = cooled_among([*joint.sources, *(() if joint.meaning.quantity else beside)])
    if column is None:
        return
    said = f"{_capital(step.label)} reads {_cooled_words(column)}."
    subject = f"{step.model.name} {joint.name}"
    if joint.how == "with" and joint.column is column and _is_beside_a_named_peak(column, traced):
        said += f" As `with` chooses it, that is taken as meant. {_use_peak(column)}"
        yield Doubt("cooled_temperature", said, subject, weighed=Weight(ADVICE, in_interval=True))
        return
    if joint.how == "with":
        yield Doubt("cooled_temperature", f"{said} {_use_peak(column)} {_ACCEPT}", subject)
        return
    has_peak = column.meaning.peak and not column.is_derived and column.peak_is_given
    cure = f"Write `with: {{{joint.name}: {column.meaning.peak}}}`." if has_peak else _use_peak(column)
    yield Doubt("cooled_temperature", f"{said} {cure} If it is meant, {_confirm(joint)}.", subject)


def _is_beside_a_named_peak(column: Column, traced: Trace) -> bool:
    """A column with a new name has to be named under `with`, so that alone shows no choice."""
    outputs = traced.steps[column.step - 1].outputs
    return not column.is_derived and any(own != each.name == column.meaning.peak for own, each in outputs.items())


def _cooled_words(column: Column) -> str:
    is_what = "rests on a temperature" if column.is_derived else "is the temperature"
    return f"{column.name} of {column.giver_label}, which {is_what} {_WHEN[column.meaning.state]}"


def _use_peak(column: Column) -> str:
    peak = column.meaning.peak or "the highest temperature"
    return (
        f"For the worst state, use {peak}{'' if column.peak_is_given else ', listed under the surrogate’s `outputs`'}."
    )


def _wrong_strength(step: TracedStep, joint: Joint, traced: Trace) -> Iterator[Doubt]:
    """A step reduces a cold strength itself, and takes a hot one as it comes."""
    subject, before = f"{step.model.name} {joint.name}", traced.steps[: step.number - 1]
    if joint.meaning.state == "cold" and not joint.is_confirmed and any(each.is_reduced for each in joint.sources):
        said = (
            f"{_capital(step.label)} needs {joint.name} at 20 °C and reduces it itself, but is given a strength that "
            "is reduced already. Give it the strength at 20 °C."
        )
        yield Doubt("wrong_strength", said, subject)
    heated = [each for own in before for each in own.outputs.values() if each.is_of_heat]
    is_told_the_heat = any(each.how == "with" and own in heated for each in step.joints for own in each.sources)
    is_suspect = is_told_the_heat or (joint.how == "name" and bool(heated))
    if (
        joint.meaning.state == "hot"
        and is_suspect
        and not (joint.is_confirmed or any(own.step for own in joint.sources))
    ):
        factor = next((each.name for each in reversed(heated) if each.is_reduced), "yield_factor")
        settled = f"If it is meant, {_confirm(joint)}." if joint.how == "name" else _ACCEPT
        said = (
            f"{_capital(step.label)} needs {joint.name} in the fire, but no temperature has reduced it "
            f"({joint.words}). Multiply it by {factor} under `with`, after a step that gives that factor. {settled}"
        )
        yield Doubt("wrong_strength", said, subject)


def _other_unit(step: TracedStep, joint: Joint) -> Iterator[Doubt]:
    """To name another column under `with` converts nothing, so only a formula or a confirmation settles this."""
    if joint.is_confirmed or not joint.sources:
        return
    columns = {each.name: each for each in joint.sources}
    formula, place = joint.formula or Formula(f"`{joint.name}`"), f"`with` of {step.label}"
    yield from _clashes(place, formula, columns)
    given, needed = formula_unit(formula, columns)[0], unit_in(joint.name, joint.meaning.unit)
    if is_unconverted(formula, given, needed):
        said = (
            f"{_capital(step.label)} needs {joint.name} in {needed.text}, and takes {given.name}, which is in "
            f"{given.text}. Convert it by a formula under `with`, or if it is right as it is, write "
            f"`with: {{{joint.name}: 1 * {given.name}}}`."
        )
        yield Doubt("unit_mismatch", said, joint.name)


def _units_of_formulas(step: TracedStep) -> Iterator[Doubt]:
    known = {joint.name: joint.column for joint in step.joints if joint.column and not joint.is_confirmed}
    for name, formula in step.formulas.items():
        yield from _clashes(f"The formula for {name}", formula, known)
        found, named = formula_unit(formula, known)[0], unit_in(name)
        if is_unconverted(formula, found, named):
            said = (
                f"The formula for {name} gives {found.text}, where that name says {named.text}. Convert or rename it."
            )
            yield Doubt("unit_mismatch", said, name)
        known[name] = step.outputs[name]


def _units_of_outputs(step: TracedStep, stated: Mapping[str, str]) -> Iterator[Doubt]:
    """Neither a new name nor a study's `units` converts anything."""
    for own_name, column in step.outputs.items():
        if column.is_derived or (column.name == own_name and column.name not in stated):
            continue
        given, named = Unit(column.meaning.unit), unit_in(column.name, stated.get(column.name, ""))
        if differ(given, named):
            how = "`units`" if column.name in stated else f"its new name {column.name}"
            said = f"{_capital(step.label)} gives {own_name} in {given.text}, but {how} says {named.text}."
            yield Doubt("unit_mismatch", f"{said} Convert it in a formula step.", column.name)


def _clashes(place: str, formula: Formula, columns: Mapping[str, Column]) -> Sequence[Doubt]:
    return [
        Doubt(
            "unit_mismatch",
            f"{_capital(place)} adds or compares {one.name} in {one.text} and {other.name} in {other.text}. Convert "
            f"one of them, or if it is right as it is, write `1 * {other.name}`.",
            other.name,
        )
        for one, other in formula_unit(formula, columns)[1]
    ]


def _confirm(joint: Joint) -> str:
    return f"write `with: {{{joint.name}: {joint.name}}}`"


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
