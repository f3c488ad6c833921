"""Whether the rows support the intervals. The bootstrap knows nothing of what the rows have missed."""

import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from datagen.models.protocol import Columns
from datagen.variables.marginals import Discrete

from ..check_runs import CheckRuns
from ..grids import with_setting
from ..response import Response
from .design import RadialDesign, discrete_marginals
from .indices import Measures
from .rare_states import rare_states

_FEWEST_VISITS = 5
_FEWEST_EFFECTIVE = 10
_FEW_SHARE = 0.1  # of the repetitions; with more, the sample is merely small and its intervals show that
_NOTABLE_INDEX = 0.005
_NOTABLE_CHANGE = 0.1  # of an index
_TAIL_DECADES = 3


def rarely_drawn(design: RadialDesign, reads: list[str]) -> list[str]:
    """The rare states that too few points are in. A design that does not force them may miss their pairs too."""
    discrete = discrete_marginals(design.variables, reads)
    ends = design.ends() if discrete else {}
    visits = [
        (name, f"{name} = {value if marginal.is_text else format(value, 'g')}", ends[name] == value)
        for name, marginal in discrete.items()
        for value in marginal.values[rare_states(marginal)]
    ]
    alone = [words for _, words, rows in visits if rows.sum() < _FEWEST_VISITS]
    if alone or design.weighted:
        return alone
    return [
        f"{words} with {other_words}"
        for (name, words, rows), (other, other_words, other_rows) in itertools.combinations(visits, 2)
        if name != other and (rows & other_rows).sum() < _FEWEST_VISITS
    ]


def resting_on_few(measures: Measures) -> np.ndarray:
    """The mask of the factors whose index is a ratio of sums that a few repetitions make up."""
    few = min(_FEWEST_EFFECTIVE, _FEW_SHARE * measures.counts[-1])
    notable = measures.estimates["total"][2] > _NOTABLE_INDEX
    # A large change in a row of tiny weight hints at a likelier combination of states that no row has.
    notable |= measures.unweighted > _NOTABLE_INDEX * measures.variance
    return (notable & (measures.effective["total"] < few)) | (measures.effective["yy"] < few)


@dataclass(frozen=True)
class TailProbes:
    """Runs with one continuous variable beyond the design's reach, and the others at their medians or likeliest states.

    N Sobol points reach the tail probability 1 / N. Each probe lies at the far end of one decade beyond that, and
    stands for the probability at the decade's geometric middle. The first row has no variable moved.
    """

    columns: Columns
    moved: np.ndarray
    probabilities: np.ndarray

    @classmethod
    def of(cls, response: Response, samples: int) -> Self | None:
        random, reads = response.variables.random, response.random_reads
        probed = [name in reads and not isinstance(each.marginal, Discrete) for name, each in random.items()]
        if not any(probed):
            return None
        far_ends = 10.0 ** -np.arange(1, _TAIL_DECADES + 1) / samples
        levels = np.append(special.ndtri(far_ends), -special.ndtri(far_ends))
        normal = np.vstack([np.outer(levels, axis) for axis in np.eye(len(random))[probed]])
        columns = response.variables.from_normal(np.vstack([np.zeros(len(random)), normal]))
        correlated = {name for pair in response.variables.dependent_pairs for name in pair}
        for name, marginal in discrete_marginals(response.variables, reads).items():
            if name not in correlated:
                columns[name][:] = marginal.values[np.argmax(marginal.probabilities)]
        return cls(columns, normal != 0, np.tile(np.sqrt(10) * far_ends, 2 * sum(probed)))

    def missed_variance(self, model: CheckRuns, setting: dict[str, float]) -> Columns:
        """For each output, Σ probability · (y − y at the medians)² over each variable's probes."""
        outputs = model(with_setting(self.columns, setting), in_domain_only=True)
        return {
            name: np.nan_to_num(self.probabilities * (y[1:] - y[0]) ** 2) @ self.moved for name, y in outputs.items()
        }


def beyond_reach(measures: Measures, missed: np.ndarray, rounding: float) -> np.ndarray:
    """The mask of the factors whose `missed` variance would move their total index out of its interval.

    A constant output has no index, and any variance above its `rounding` counts.
    """
    value, _, high = measures.estimates["total"]
    least = np.fmax(high - value, np.fmax(_NOTABLE_CHANGE * value, _NOTABLE_INDEX))
    return missed > np.maximum(least * measures.variance, rounding)
