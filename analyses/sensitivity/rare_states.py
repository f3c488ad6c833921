"""Importance sampling of the rare states of discrete variables, by a defensive mixture (Hesterberg 1995).

A repetition belongs to a stratum k: k of the m variables that have rare states are forced into one, each in the point
A or B. Stratum 0 is the variables' own distribution, so no weight exceeds 1 / its share.
"""

import numpy as np
from scipy import special

from datagen.variables.marginals import Discrete

_RARE = 0.1
_UNFORCED_SHARE = 0.3
_SHARE_DECAY = 1.5  # stratum k has a share in proportion to k ** −1.5
_JITTER = 1e-12
# Rare states also meet in a moved point, which takes one variable, or a group of them, from B.
_ALL_IN_A, _ALL_IN_B, _ONE_IN_B, _ANY_IN_B = range(4)
_LAYOUT_SHARES = np.array([0.35, 0.2, 0.25, 0.2])


def rare_states(marginal: Discrete) -> np.ndarray:
    """The mask of the states that are unlikely, and have less than half of an even share."""
    return marginal.probabilities < min(_RARE, 0.5 / len(marginal.values))


def _stratum_shares(variables: int) -> np.ndarray:
    forced = np.arange(1.0, variables + 1) ** -_SHARE_DECAY
    return np.append(_UNFORCED_SHARE, (1 - _UNFORCED_SHARE) * forced / forced.sum())


def choose(unit: np.ndarray, probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The option that each uniform number falls in, and its place within it, which is uniform again.

    `probabilities` has the shape (options,) or (rows, options).
    """
    upper = np.cumsum(probabilities, axis=-1)
    chosen = np.zeros(len(unit), int)
    for edge in upper.T[:-1]:
        chosen += unit >= edge
    shape, rows = (len(unit), upper.shape[-1]), np.arange(len(unit))
    top, size = (np.broadcast_to(each, shape)[rows, chosen] for each in (upper, probabilities))
    return chosen, np.clip(1 - (top - unit) / np.maximum(size, np.finfo(float).tiny), _JITTER, 1 - _JITTER)


def forced_variables(unit: np.ndarray, variables: int, generator: np.random.Generator) -> np.ndarray:
    """The mask (2 points, repetitions, variables) of those forced, by selection sampling (Knuth's algorithm S).

    One uniform number makes all of a repetition's choices, so evenly spread numbers give each subset its share.
    """
    wanted, unit = choose(unit, _stratum_shares(variables))
    layout, unit = choose(unit, _LAYOUT_SHARES)
    forced = np.zeros((2, len(unit), variables), bool)
    for at in range(variables):
        chance = wanted / (variables - at)
        in_b = np.select(
            [layout == _ALL_IN_A, layout == _ALL_IN_B, layout == _ONE_IN_B, layout == _ANY_IN_B],
            [0, 1, ~forced[1].any(axis=1) / np.maximum(wanted, 1), 0.5],
        )
        # Each choice uses up digits of the number, which the jitter renews.
        unit = (unit + _JITTER * generator.random(len(unit))) % 1
        point, unit = choose(unit, np.column_stack([chance * (1 - in_b), chance * in_b, 1 - chance]))
        forced[:, :, at] = point == 0, point == 1
        wanted -= forced[:, :, at].any(axis=0)
    return forced


def mixture_weights(log_ratios: np.ndarray) -> np.ndarray:
    """The balance heuristic (Veach and Guibas 1995): 1 / w = Σₖ shareₖ · eₖ / C(m, k), averaged over the layouts.

    `log_ratios` (2 points, repetitions, m) has log r, a state's probability when forced over its own. eₖ sums the
    product of r over all subsets of k variables, each taken in the point that the layout gives it.
    """
    at_a, at_b = log_ratios
    variables = at_a.shape[1]
    sizes = np.arange(variables + 1)
    log_sums = {
        _ALL_IN_A: _log_subset_sums(at_a),
        _ALL_IN_B: _log_subset_sums(at_b),
        _ONE_IN_B: _log_subset_sums(at_a, at_b) - np.log(np.maximum(sizes, 1)),
        _ANY_IN_B: _log_subset_sums(np.logaddexp(at_a, at_b) - np.log(2)),
    }
    log_shares = np.log(_stratum_shares(variables) / special.comb(variables, sizes))
    terms = [sums + log_shares + np.log(_LAYOUT_SHARES[layout]) for layout, sums in log_sums.items()]
    return np.exp(-special.logsumexp(terms, axis=(0, 2)))


def _log_subset_sums(logs: np.ndarray, swapped: np.ndarray | None = None) -> np.ndarray:
    """The elementary symmetric polynomials e₀ … eₘ of each row, by the recurrence eₖ ← eₖ + r · eₖ₋₁, in logarithms.

    With `swapped`, each factor of a product in turn is taken from there.
    """
    plain, one_swapped = np.full((2, len(logs), logs.shape[1] + 1), -np.inf)
    plain[:, 0] = 0
    for at in range(logs.shape[1]):
        if swapped is not None:
            added = np.logaddexp(one_swapped[:, :-1] + logs[:, [at]], plain[:, :-1] + swapped[:, [at]])
            one_swapped[:, 1:] = np.logaddexp(one_swapped[:, 1:], added)
        plain[:, 1:] = np.logaddexp(plain[:, 1:], plain[:, :-1] + logs[:, [at]])
    one_swapped[:, 0] = 0  # the empty product
    return plain if swapped is None else one_swapped
