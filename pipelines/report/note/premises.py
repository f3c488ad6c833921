"""What the answers are held against, and how often a fire is taken to occur."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import NamedTuple

from analyses.risk.fire_rates import rate_terms, total_floor_area_m2
from datagen.errors import InputError

from ...stages.findings import Analysed, Outcome
from .. import wording
from ..tables import Table


class Shared(NamedTuple):
    """Words that hold for these analyses. They are empty for those that have none."""

    analyses: list[str]
    words: str


class RateTerms(NamedTuple):
    """`formulas` are numbered in the table, if there are several. `analyses` has the setting at which each has it."""

    analyses: list[str]
    formulas: list[str]
    table: Table
    total: str
    floor_area_m2: str


def targets(outcome: Outcome) -> list[Shared]:
    return _shared(outcome, lambda item: "; ".join(item.analysis.targets()))


def fire_rates(outcome: Outcome) -> list[Shared]:
    return _shared(outcome, _rate_words)


def _shared(outcome: Outcome, words_of: Callable[[Analysed], str]) -> list[Shared]:
    names: dict[str, list[str]] = {}
    for name, item in outcome.analysed.items():
        names.setdefault(words_of(item), []).append(name)
    return sorted((Shared(own, words) for words, own in names.items()), key=lambda each: not each.words)


def _stated_rates(item: Analysed) -> set[float]:
    with suppress(TypeError, ValueError, AttributeError, KeyError):  # another package's entries may have any shape
        return set(item.result.fire_rates.values())
    return set()


def _rate_formula(item: Analysed) -> str | None:
    given = getattr(item.analysis, "fire_rate", None)
    return None if given is None else str(given)


def _rate_words(item: Analysed) -> str:
    if rates := _stated_rates(item):
        ends = dict.fromkeys(map(wording.number, (min(rates), max(rates))))
        return f"{' to '.join(ends)} a year" + ", by case" * (len(ends) > 1)
    formula = _rate_formula(item)
    return "" if formula is None else f"{formula} a year"


def rates_by_compartment(outcome: Outcome) -> list[RateTerms]:
    """For the analyses that sum a rate over compartments, each distinct table once."""
    found: dict[Hashable, RateTerms] = {}
    for name, item in outcome.analysed.items():
        with suppress(InputError):  # another package's analysis may come by its rate in its own way
            if _stated_rates(item) and (own := _rate_terms(item)):
                terms, setting = own
                label = f"{name} (at {wording.settings(setting)})" if setting else name
                found.setdefault(repr(terms), terms).analyses.append(label)
    return list(found.values())


def _rate_terms(item: Analysed) -> tuple[RateTerms, dict[str, float]] | None:
    """None unless they add up to the analysis's own rate, where it has only one."""
    setting, stated = item.analysis.typical_setting(item.result.values), _stated_rates(item)
    frame = rate_terms(item.variables, _rate_formula(item), setting)
    total = float(frame["fire_rate"].sum())
    if len(stated) == 1 and abs(total - min(stated)) > 1e-9 * total:
        return None
    formulas = list(dict.fromkeys(frame["formula"]))
    marks = [f"({formulas.index(each) + 1})" * (len(formulas) > 1) for each in frame["formula"]]
    terms = frame.drop(columns=["formula", "fire_rate"])
    table = Table.as_given([list(terms), *terms.astype(object).where(terms.notna(), "–").itertuples(False, None)])
    table = table.with_column("formula", marks).with_column("fire_rate", map(wording.number, frame["fire_rate"]))
    area_m2 = total_floor_area_m2(item.variables)
    return RateTerms([], formulas, table, wording.number(total), "" if area_m2 is None else f"{area_m2:,.6g}"), setting
