"""Doubts about the distributions that an analysis reads."""

from collections.abc import Iterator

from datagen.doubts.record import Doubt
from datagen.variables.building import distinct_variables

from ..response import Response

_UNLIKELY_COV = 2
_FEW_MEASUREMENTS = 15


def variable_doubts(response: Response) -> Iterator[Doubt]:
    read = response.random_reads
    for name, variable in distinct_variables(response.variables):
        if name not in read:
            continue
        if (cov := variable.cov or 0) >= _UNLIKELY_COV:
            said = f"The cov of {name!r} is {cov:g}, which means {100 * cov:g} %. For {cov:g} %, write {cov / 100:g}."
            yield Doubt("unlikely_cov", f"{said} If it is meant, give `sd`.", name)
        for part in variable.fitted_parts:
            assert part.fit is not None
            count, family = len(part.data or ()), part.fit.family
            said = (
                f"{name} is a {family} fit to {count:,} measurements. The error of its parameters is in no interval, "
                f"and its tails beyond 1 in {count:,} are an assumption."
            )
            yield Doubt("few_measurements" if count < _FEW_MEASUREMENTS else "fitted_variable", said, name, count)
            yield from part.notes
            if part.fit.is_poor:
                said = (
                    f"The measurements of {name} do not follow a {family} distribution (Anderson-Darling "
                    f"{part.fit.statistic:.2g}). Look at the fit in the report, and for stray values or two groups."
                )
                yield Doubt("poor_distribution", said, name)
