"""What a model gives for a batch of rows, and counts over many batches."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..doubts.flag import Flag
from ..doubts.record import Doubt

Columns = dict[str, np.ndarray]


@dataclass
class Evaluation:
    """A model's outputs, and a boolean mask of the rows for each flag.

    `collapsed` marks the rows in which the structure failed, if the model can tell. Their outputs may be NaN.
    A surrogate that has learnt where that happens also gives a `reserve`, which falls steadily to 0 towards there.
    """

    outputs: Columns
    flags: dict[Flag, np.ndarray] = field(default_factory=dict)
    collapsed: np.ndarray | None = None
    reserve: np.ndarray | None = None

    @property
    def rows(self) -> int:
        return len(next(iter(self.outputs.values())))

    @property
    def in_domain(self) -> np.ndarray:
        inside = np.ones(self.rows, dtype=bool)
        for flag, mask in self.flags.items():
            if flag.out_of_domain:
                inside &= ~mask
        return inside

    @property
    def is_doubted(self) -> np.ndarray:
        doubted = np.zeros(self.rows, dtype=bool)
        for flag, mask in self.flags.items():
            if flag.casts_doubt:
                doubted |= mask
        return doubted

    @property
    def shown_columns(self) -> Columns:
        """The outputs, and if the model can tell, a column `collapsed` that explains their NaN."""
        return self.outputs if self.collapsed is None else {"collapsed": self.collapsed} | self.outputs

    def add_flags(self, flags: Mapping[Flag, np.ndarray]) -> None:
        for flag, mask in flags.items():
            self.flags[flag] = self.flags.get(flag, False) | mask

    def at(self, rows: np.ndarray) -> "Evaluation":
        """Of some rows. An output or a mask that is one value for all stays so."""

        def part(values: Any) -> Any:
            return np.asanyarray(values)[rows] if np.ndim(values) else values

        outputs = {name: part(values) for name, values in self.outputs.items()}
        flags = {flag: part(mask) for flag, mask in self.flags.items()}
        return Evaluation(outputs, flags, part(self.collapsed), part(self.reserve))

    def placed(self, rows: np.ndarray, count: int) -> "Evaluation":
        """As these `rows` among `count`. The others have NaN and no flag."""

        def whole(values: np.ndarray, elsewhere: float | bool) -> np.ndarray:
            column = np.full(count, elsewhere)
            column[rows] = values
            return column

        return Evaluation(
            {name: whole(values, np.nan) for name, values in self.outputs.items()},
            {flag: whole(mask, False) for flag, mask in self.flags.items()},
            None if self.collapsed is None else whole(self.collapsed, False),
            None if self.reserve is None else whole(self.reserve, np.inf),
        )


class Attempt(NamedTuple):
    """The evaluation of the rows that give a result or collapse, if any do; those rows; and each other's reason."""

    evaluation: Evaluation | None
    kept: np.ndarray
    reasons: dict[int, str]


@dataclass
class Tally:
    """Counts of rows and flags over any number of evaluations."""

    rows: int = 0
    outside: int = 0
    flagged: Counter[Flag] = field(default_factory=Counter)
    collapsed: int = 0

    def add(self, evaluation: Evaluation) -> None:
        self.rows += evaluation.rows
        self.collapsed += 0 if evaluation.collapsed is None else int(np.count_nonzero(evaluation.collapsed))
        self.outside += evaluation.rows - int(np.count_nonzero(evaluation.in_domain))
        self.flagged.update({flag: int(np.count_nonzero(mask)) for flag, mask in evaluation.flags.items()})

    def warnings(self, with_domains: bool = True) -> list[Doubt]:
        return [
            Doubt.of_flag(flag, count, self.rows)
            for flag, count in self.flagged.items()
            if count and (with_domains or not flag.out_of_domain)
        ]
