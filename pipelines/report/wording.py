"""Answers and numbers in words, for the report and the terminal."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

from analyses.results import Answer, Estimate
from datagen.wording import number, percent, r_squared, setting, settings, steps

__all__ = ["number", "percent", "r_squared", "setting", "settings", "steps"]


def interval(estimate: Estimate) -> str:
    if estimate.low is None and estimate.high is None:
        return "–"
    if estimate.low is None:
        return f"at most {number(estimate.high)}"
    if estimate.high is None:
        return f"at least {number(estimate.low)}"
    return f"{number(estimate.low)} to {number(estimate.high)}"


def answer_lines(answers: list[Answer]) -> list[tuple[str, Answer | None]]:
    """Each answer after its label, with a line without one to head each case."""
    lines: list[tuple[str, Answer | None]] = []
    for case, group in itertools.groupby(answers, key=lambda answer: answer.case):
        lines += [(f"{case}:", None)] if case else []
        lines += [("  " * bool(case) + answer.label, answer) for answer in group]
    return lines


def verdict_details(entry: Mapping[str, Any]) -> str:
    """For an entry of `Result.verdicts`."""
    counts = [f"{kind} at {len(own):,}" for kind, own in entry.get("settings", {}).items() if own]
    parts = [", ".join(counts) + " of its settings" if counts else "", entry["reason"]]
    return "; ".join(filter(None, [*parts, "" if entry["verified"] else "on a surrogate that is not verified"]))


def verdict_line(analysis: str, entry: Mapping[str, Any]) -> str:
    details = verdict_details(entry)
    return f"{analysis}: {entry['requirement']} is {entry['verdict']}" + (f" ({details})." if details else ".")


def cell(value: Any) -> str:
    """An entry of a result's table."""
    if not isinstance(value, float):
        return str(value)
    return "–" if math.isnan(value) else f"{value:g}" if float(f"{value:.3g}") == value else number(value)
