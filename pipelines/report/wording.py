"""Numbers, variables and steps in words, for the report and the terminal."""

import itertools
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from analyses.results import Answer, Estimate
from datagen.variables.marginals import Discrete
from datagen.variables.variable import Variable

if TYPE_CHECKING:
    from surrogates.surrogate import Surrogate


def number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return "–"
    if value == 0:
        return "0"
    if not 1e-3 <= abs(value) < 1e9:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    return f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:#.{digits}g}".rstrip(".")


def r_squared(value: float | None) -> str:
    """Rounded down, so that only an exact fit reads as 1."""
    return "–" if value is None else f"{math.floor(value * 1e6) / 1e6:.6f}"


def percent(share: float | None) -> str:
    return "–" if share is None else f"{100 * share:.1f} %"


def interval(estimate: Estimate) -> str:
    if estimate.low is None and estimate.high is None:
        return "–"
    if estimate.low is None:
        return f"at most {number(estimate.high)}"
    if estimate.high is None:
        return f"at least {number(estimate.low)}"
    return f"{number(estimate.low)} to {number(estimate.high)}"


def answer_lines(answers: list[Answer]) -> list[tuple[str, Estimate | None, str]]:
    """Label, estimate and unit's column for each answer, with a line without an estimate to head each case."""
    lines: list[tuple[str, Estimate | None, str]] = []
    for case, group in itertools.groupby(answers, key=lambda answer: answer.case):
        indent = "  " if case else ""
        if case:
            lines.append((f"{case}:", None, ""))
        lines += [(indent + answer.label, answer.estimate, answer.unit_from) for answer in group]
    return lines


def cell(value: Any) -> str:
    """An entry of a result's table."""
    if not isinstance(value, float):
        return str(value)
    return "–" if math.isnan(value) else f"{value:g}" if float(f"{value:.3g}") == value else number(value)


def distribution(variable: Variable) -> str:
    """The kind of distribution, with its bounds or values."""
    marginal = variable.marginal
    if isinstance(marginal, Discrete):
        pairs = zip(marginal.values, marginal.probabilities, strict=True)
        return "discrete: " + ", ".join(f"{setting(value)} ({share:.3g})" for value, share in pairs)
    if variable.dist in ("beta", "uniform"):
        return f"{variable.dist} on {marginal.low:.6g} to {marginal.high:.6g}"
    cuts = [
        f"{side} {bound:.6g}"
        for side, bound in (("below", variable.low), ("above", variable.high))
        if bound is not None
    ]
    return variable.dist + (f", cut off {' and '.join(cuts)}" if cuts else "")


def setting(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return f"a table of {len(value)} points" if isinstance(value, list) else str(value)


def settings(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {setting(value)}" for name, value in values.items() if value is not None)


def surrogate_facts(surrogate: "Surrogate") -> list[str]:
    """What sets it apart from a plain fit to an even design."""
    facts = [
        f"It learned curves along {name}, and each run lies whole in one data set." for name in surrogate.domain.along
    ]
    if surrogate.base:
        facts.append(f"It corrects {surrogate.base.name}, of which it carries a copy.")
    if column := surrogate.source.get("censored"):
        facts.append(f"Where {column} is 1 the output is a lower bound, and only a prediction below it is an error.")
    for name, limits in surrogate.limits.items():
        ends = [
            f"{side} {setting(end)}"
            for side, end in zip(("at least", "at most"), limits[:2], strict=True)
            if end is not None
        ]
        facts += [f"{name} is bounded: {' and '.join(ends)}."] if ends else []
    if surrogate.source.get("spread"):
        facts.append(
            "Its runs follow the study's distributions, widened. Far less likely combinations are outside its domain."
        )
    if surrogate.polynomial and surrogate.domain.kinds:
        term = next(name for name in surrogate.domain.encoded_names if name not in surrogate.inputs)
        facts.append(f"A term such as `{term}` is 1 for that kind, and otherwise 0.")
    return facts


def steps(description: Any) -> list[str]:
    """One line for each step in a model's description of itself."""
    if isinstance(description, list):
        return [line for step in description for line in steps(step)]
    if "steps" in description:
        return steps(description["steps"])
    if "formula" in description:
        return [f"{output} = {text}" for output, text in description["formula"]]
    if "step" in description:
        *earlier, last = steps(description["step"])
        last += f" with {settings(description['with'])}" if description["with"] else ""
        return [*earlier, last + "".join(f"; {old} as {new}" for old, new in description["as"].items())]
    if "command" in description:
        return [f"command {' '.join(description['command'])}"]
    kind, name = next(iter(description.items()))
    revision = f", revision {description['revision']}" if "revision" in description else ""
    return [f"{kind} {name}" + (f" (code {description['code'][:8]}{revision})" if "code" in description else "")]
