"""A surrogate's warnings as records. `surrogates` knows nothing of them, and only keeps their plain data."""

from collections.abc import Iterable
from dataclasses import replace

from datagen.doubts.record import Doubt, as_doubt
from datagen.doubts.released_texts import doubt_from_text
from surrogates.surrogate import Surrogate


def doubts_of(surrogate: Surrogate) -> list[Doubt]:
    if surrogate.warning_records is None:
        return [each if isinstance(each, Doubt) else doubt_from_text(each) for each in surrogate.warnings]
    recorded = list(map(Doubt.from_record, surrogate.warning_records))
    return [*recorded, *map(as_doubt, surrogate.warnings[len(recorded) :])]


def with_doubts(surrogate: Surrogate, warnings: Iterable[str]) -> Surrogate:
    doubts = list(dict.fromkeys(map(as_doubt, warnings)))
    return replace(surrogate, warnings=list(doubts), warning_records=[each.to_record() for each in doubts])
