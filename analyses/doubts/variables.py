"""Doubts about the distributions that an analysis reads."""

from collections.abc import Iterator

from datagen.variables.building import distinct_variables

from ..response import Response
from .doubt import Doubt, Weight, advice

_UNLIKELY_COV = 2
_FEW_MEASUREMENTS = 15


def variable_doubts(response: Response) -> Iterator[str]:
    read = response.random_reads
    for name, variable in distinct_variables(response.variables):
        if name not in read:
            continue
        if (cov := variable.cov or 0) >= _UNLIKELY_COV:
            yield (
                f"The cov of {name!r} is {cov:g}, which means {100 * cov:g} %. For {cov:g} %, write {cov / 100:g}. "
                "If it is meant, give `sd`."
            )
        for part in variable.fitted_parts:
            assert part.fit is not None
            count, family = len(part.data or ()), part.fit.family
            said = (
                f"{name} is a {family} fit to {count:,} measurements. The error of its parameters is in no interval, "
                f"and its tails beyond 1 in {count:,} are an assumption."
            )
            yield Doubt(said, Weight(said)) if count < _FEW_MEASUREMENTS else advice(said, "fitted variables")
            yield from map(advice, part.notes)
            if part.fit.is_poor:
                yield (
                    f"The measurements of {name} do not follow a {family} distribution (Anderson-Darling "
                    f"{part.fit.statistic:.2g}). Look at the fit in the report, and for stray values or two groups."
                )
