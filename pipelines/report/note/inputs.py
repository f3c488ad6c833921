"""The variables of a study and of its analyses, with a row for each compartment of a building."""

from collections.abc import Collection
from typing import NamedTuple, get_args

from datagen.variables.building import RATE_TERMS, Building
from datagen.variables.joint import Variables
from datagen.variables.occupancies import PRESETS, Occupancy, presets
from datagen.variables.tabled import TabledVariables
from datagen.variables.variable import Variable

from ...stages.findings import Outcome
from .. import wording
from ..tables import Table
from .distributions import distribution

_HEADINGS = ("Variable", "Distribution", "Mean", "SD", "Unit", "Preset from")
_CONSTANT = "constant"


class Inputs(NamedTuple):
    """Those of the study, or those in which the `analyses` differ from it. `correlation` is None if they do not."""

    analyses: list[str]
    variables: Table
    correlation: list[tuple[str, str, float]] | None
    compartments: Table | None


class _Row(NamedTuple):
    name: str
    distribution: str
    mean: str
    sd: str
    unit: str
    preset: str


def inputs_of(outcome: Outcome) -> list[Inputs]:
    """The study's first. Analyses with equal inputs share an entry."""
    describer, study = _Describer(outcome), outcome.study
    common = describer.rows(outcome.variables, study.variables)
    found = [Inputs([], Table(_HEADINGS, common), outcome.variables.correlation, None)] if common else []
    for name, item in outcome.analysed.items():
        variables, declared = item.variables, {*study.variables, *study.analyses[name][0].variables}
        rows, compartments = describer.rows(variables, declared), None
        if isinstance(variables, Building):
            rows, compartments = describer.of_building(variables, declared)
        rows = [row for row in rows if row not in common]
        is_alike = bool(common) and variables.correlation == outcome.variables.correlation
        own = Inputs([name], Table(_HEADINGS, rows), None if is_alike else variables.correlation, compartments)
        if equal := next((each for each in found if each.analyses and each[1:] == own[1:]), None):
            equal.analyses.append(name)
        elif rows or compartments or not is_alike:
            found.append(own)
    return found


class _Describer:
    """It remembers each distribution, as a building's compartments repeat them and moments take time."""

    def __init__(self, outcome: Outcome) -> None:
        self._unit = outcome.unit
        self._words: dict[str, tuple[str, ...]] = {}
        self._presets: set[tuple[str, str]] | None = None

    def rows(self, variables: Variables, declared: Collection[str]) -> list[_Row]:
        updated = variables.posterior.priors if variables.posterior else {}
        differs = variables.differs if isinstance(variables, Building) else []
        given: dict[str, Variable | float] = {**variables.random, **variables.constants}
        rows = []
        for name, each in ((name, each) for name, each in given.items() if name not in differs):
            if isinstance(variables, TabledVariables) and name in variables.random:
                column = variables.rows[name]
                moments = (column.mean(), column.std()) if column.dtype.kind in "iuf" else (None, None)
                words = ("from the table", *map(wording.number, moments))
            elif name in updated:
                words = (f"posterior of the prior {distribution(updated[name])}", "–", "–")
            else:
                words = self._described(each)
            preset = PRESETS[name].source if name not in declared and self._is_preset(name, each) else ""
            rows.append(_Row(name, words[0], words[1], words[2], self._unit(name), preset))
        return rows

    def of_building(self, building: Building, declared: Collection[str]) -> tuple[list[_Row], Table]:
        """What differs is in the compartments' table: a constant itself, and a distribution by its number."""
        own = {
            name: {row.name: row for row in self.rows(each, declared)} for name, each in building.compartments.items()
        }
        rows, table = list[_Row](), Table(["Compartment"], [[name] for name in own])
        names = dict.fromkeys(name for each in own.values() for name in each)
        for name in sorted(names, key=RATE_TERMS.__contains__):
            column = [each.get(name) for each in own.values()]
            distinct = list(dict.fromkeys(column))
            if len(distinct) == 1:
                rows += filter(None, distinct)
                continue
            random = [row for row in distinct if row and row.distribution != _CONSTANT]
            marks = {row: f"({number})" for number, row in enumerate(random, 1)}
            rows += [row._replace(name=f"{name}\N{NO-BREAK SPACE}{mark}") for row, mark in marks.items()]
            is_preset = any(row and row.preset and row not in marks for row in distinct)
            cells = [marks.get(row, row.mean) if row else "–" for row in column]
            table = table.with_column(name + "*" * is_preset, cells)
        return rows, table

    def _described(self, given: Variable | float) -> tuple[str, ...]:
        if not isinstance(given, Variable):
            return _CONSTANT, wording.setting(given), "–"
        if (key := _key(given)) not in self._words:
            self._words[key] = distribution(given), *map(wording.number, given.marginal.moments() or (None, None))
        return self._words[key]

    def _is_preset(self, name: str, given: Variable | float) -> bool:
        if name in PRESETS and self._presets is None:
            self._presets = {(own, _key(each)) for use in get_args(Occupancy) for own, each in presets(use).items()}
        return name in PRESETS and (name, _key(given)) in (self._presets or ())


def _key(given: Variable | float) -> str:
    return given.model_dump_json() if isinstance(given, Variable) else repr(given)
