"""The compartments of a building, each with its own variables."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from .distributions import TAIL_SIGMAS
from .joint import Variables
from .marginals import Continuous, Discrete
from .variable import Variable

# The constants of the usual rate of fires. A compartment may lack any of them.
RATE_TERMS = (
    "fire_rate",
    "count",
    "floor_area_m2",
    "ignition_rate_per_m2",
    "p_occupants_fail",
    "p_brigade_fails",
    "p_sprinklers_fail",
    "sprinklers",
)


class Building(Variables):
    """As variables, it has those of all compartments. One that `differs` among them only spans their values.

    `notes` are the remarks on reading its table, and `doubts` the serious ones. It `keeps_sprinklers` if they are
    a fact of its compartments, which no design removes. `tabled` are the names that its table has columns for.
    """

    def __init__(
        self,
        compartments: Mapping[str, Variables],
        notes: Sequence[str] = (),
        doubts: Sequence[str] = (),
        keeps_sprinklers: bool = False,
        tabled: Collection[str] = (),
    ) -> None:
        self.tabled = frozenset(tabled)
        self.compartments, self.notes, self.doubts = dict(compartments), list(notes), list(doubts)
        each: list[dict[str, Variable | float]] = [{**own.constants, **own.random} for own in compartments.values()]
        own = {name: [found[name] for found in each] for name in each[0] if all(name in found for found in each)}
        self.differs = [name for name, values in own.items() if len(set(map(_key, values))) > 1]
        self.keeps_sprinklers = keeps_sprinklers or "sprinklers" in self.differs
        spanned = {name: _spanning(name, values) if name in self.differs else values[0] for name, values in own.items()}
        pairs = {pair: None for own in compartments.values() for pair in own.correlation}
        super().__init__(spanned, list(pairs))

    def from_normal(self, independent: np.ndarray) -> dict[str, np.ndarray]:
        """The rows take the compartments in turn."""
        columns, count, names = super().from_normal(independent), len(self.compartments), list(self.random)
        for first, own in enumerate(self.compartments.values()):
            part = own.from_normal(independent[first::count, [names.index(name) for name in own.random]])
            for name, values in columns.items():
                values[first::count] = part[name]
        return columns


def distinct_variables(variables: Variables) -> list[tuple[str, Variable]]:
    """Each random variable with its name. In a building, a name may have several."""
    scopes = variables.compartments.values() if isinstance(variables, Building) else [variables]
    return list({(name, _key(each)): (name, each) for own in scopes for name, each in own.random.items()}.values())


def _key(given: Variable | float) -> str:
    return given.model_dump_json() if isinstance(given, Variable) else repr(given)


def _spanning(name: str, given: Sequence[Variable | float]) -> dict[str, Any]:
    marginals = [each.marginal if isinstance(each, Variable) else Discrete([each], None) for each in given]
    listed = [value for each in marginals if isinstance(each, Discrete) for value in each.values.tolist()]
    continuous = [each for each in marginals if isinstance(each, Continuous)]
    if len({isinstance(value, str) for value in [*listed, *continuous]}) > 1:
        raise InputError(f"{name} is a name in some compartments, and a number in others.")
    if not continuous and (isinstance(listed[0], str) or set(listed) <= {0, 1}):
        return {"dist": "discrete", "values": sorted(set(listed))}
    for each in continuous:
        low, high = each.from_normal(np.array([-TAIL_SIGMAS, TAIL_SIGMAS]))
        listed += [low, high, *(each.low, each.high) * each.is_bounded]
    return {"dist": "uniform", "low": min(listed), "high": max(listed)}
