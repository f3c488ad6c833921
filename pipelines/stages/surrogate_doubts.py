"""How far a surrogate's stored warnings could move an analysis. They are stored as text, so their wording tells."""

import math
import re
from collections.abc import Iterator, Sequence

from analyses.doubts.doubt import ADVICE, Doubt, Weight
from analyses.doubts.flags import cause_of, most_reach
from analyses.results import Quantity
from datagen.models.protocol import Flag, Tally
from registry import RegisteredModel

_PREFIX = re.compile(r"^(Its base [^:]+: )*")
_FLAGGED = re.compile(
    r"In its training data, (?P<rows>[\d,]+) of (?P<all>[\d,]+) rows \((?P<percent>[\d.e+-]+) %\): (?P<reason>.*)\.",
    re.S,
)
_LEFT_OUT = re.compile(r"In its training data, (?P<rows>[\d,]+) of [\d,]+ rows were left out by `keep`")
_FAILED = re.compile(r"(?P<lost>[\d,]+) of (?P<all>[\d,]+) rows have no result")
_LEVERAGE = 10  # an answer may rest on just the corner of the design where runs failed or were flagged
_OF_THE_TRUE_MODEL = re.compile(r"Its data are from an earlier|Its Python step names a built-in model")
_REACHES = {
    r"It has no prediction intervals|The column .* is constant|The base .* does not help": 0.0,
    _LEFT_OUT.pattern: 0.0,
    r"The column .* so it is no input|The input .* counts up like an id|It was trained elsewhere": ADVICE,
    r"Its 95 % prediction intervals": ADVICE,
    r"It was learned for its sign|No jump was found|With `max_train` rows|[^:]+\.\w{1,8}: ": ADVICE,
}


def _cause_and_reach(text: str, beside: Sequence[str]) -> tuple[str, float]:
    """For an answer that no true run has checked. An unknown warning is serious."""
    text = _PREFIX.sub("", text)
    if found := _FLAGGED.fullmatch(text):
        left_out = sum(_count(each["rows"]) for each in map(_LEFT_OUT.match, beside) if each)
        if _count(found["rows"]) <= left_out:  # they were counted before `keep`, which may have removed them all
            return "flagged runs that `keep` may have left out", min(float(found["percent"]) / 100, ADVICE)
        flag, tally = Flag(found["reason"]), Tally(_count(found["all"]))
        tally.flagged.update(
            {Flag(each["reason"]): _count(each["rows"]) for each in map(_FLAGGED.fullmatch, beside) if each}
        )
        return cause_of(flag), min(_LEVERAGE * float(found["percent"]) / 100, most_reach(flag, tally))
    if found := _FAILED.match(text):
        lost, total = map(_count, found.groups())
        return "training runs without a result", _LEVERAGE * lost / total
    return text, next((reach for pattern, reach in _REACHES.items() if re.match(pattern, text)), math.inf)


def _count(text: str) -> int:
    return int(text.replace(",", ""))


def passed_on(model: RegisteredModel, quantities: Sequence[Quantity], is_checked: bool) -> Iterator[Doubt]:
    """True runs, where the surrogate `is_checked` by any, allow for all but a fault of the true model."""
    for text in model.surrogate.warnings:
        cause, reach = _cause_and_reach(text, model.surrogate.warnings)
        is_covered = is_checked and not _OF_THE_TRUE_MODEL.search(text)
        reaches = [(each.at, 0 if is_covered and each.verified else reach) for each in quantities]
        yield Doubt(f"{model.name}: {text}", Weight.over(cause, reaches))


def on_its_own(model: RegisteredModel) -> Iterator[Doubt]:
    """Where no analysis uses it, the surrogate is the answer, and none of its warnings is a mere note."""
    for text in model.surrogate.warnings:
        yield Doubt(text, Weight(text, max(_cause_and_reach(text, model.surrogate.warnings)[1], ADVICE)))
