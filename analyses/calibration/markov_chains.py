"""Markov chains from emcee for a standard normal prior, and their diagnostics."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from datagen.runs.batches import Progress

MAX_R_HAT = 1.02
_FIRST_STEPS = 500
_JUDGED_STEPS = 1000  # a longer chain is thinned to about this many


class Chains(NamedTuple):
    """The draws (rows, dimensions) after the warm-up, and each dimension's R-hat and effective sample size."""

    draws: np.ndarray
    r_hat: np.ndarray
    effective_rows: np.ndarray
    steps: int


def run_chains(
    log_likelihood: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    wanted_rows: int,
    max_steps: int,
    generator: np.random.Generator,
    progress: Progress,
) -> Chains:
    """Lengthen the chains of the walkers at `start` until they agree and hold `wanted_rows`, or reach `max_steps`."""
    import emcee  # slow to import

    def from_prior(points: np.ndarray, random: np.random.RandomState) -> tuple[np.ndarray, np.ndarray]:
        """Lets a walker jump between modes, and out of a narrow neck."""
        fresh = random.standard_normal(points.shape)
        return fresh, _log_prior(points) - _log_prior(fresh)

    moves = [
        (emcee.moves.DEMove(), 0.55),
        (emcee.moves.DEMove(gamma0=1.0), 0.05),
        (emcee.moves.StretchMove(), 0.15),
        (emcee.moves.MHMove(from_prior), 0.25),
    ]
    sampler = emcee.EnsembleSampler(
        *start.shape, lambda at: log_likelihood(at) + _log_prior(at), moves=moves, vectorize=True
    )
    state = emcee.State(start, random_state=np.random.RandomState(generator.integers(2**32)).get_state())
    steps = 0
    while True:
        progress(steps, max_steps)
        more = min(max(_FIRST_STEPS, steps // 2), max_steps - steps)
        state = sampler.run_mcmc(state, more, skip_initial_state_check=True)
        steps += more
        chain = sampler.get_chain(discard=steps // 4, thin=max(steps // _JUDGED_STEPS, 1))
        with np.errstate(all="ignore"):  # a walker that never moved
            lag = np.nan_to_num(emcee.autocorr.integrated_time(chain, tol=0), nan=len(chain))
        draws = chain.reshape(-1, start.shape[1])
        found = Chains(draws, r_hat(chain), len(draws) / np.maximum(lag, 1), steps)
        if steps == max_steps or (found.r_hat.max() <= MAX_R_HAT and found.effective_rows.min() >= wanted_rows):
            progress(steps, steps)
            return found


def _log_prior(points: np.ndarray) -> np.ndarray:
    return -np.square(points).sum(axis=1) / 2


def r_hat(chain: np.ndarray) -> np.ndarray:
    """The rank-normalized, folded split R-hat of Vehtari et al. (2021), for shape (steps, walkers, dimensions)."""
    half = len(chain) // 2
    split = np.concatenate([chain[:half], chain[-half:]], axis=1)

    def of(values: np.ndarray) -> np.ndarray:
        ranks = stats.rankdata(values.reshape(-1, values.shape[2]), axis=0)
        normal = special.ndtri((ranks - 0.375) / (len(ranks) + 0.25)).reshape(values.shape)
        within = np.maximum(normal.var(axis=0, ddof=1).mean(axis=0), 1e-12)
        return np.sqrt((half - 1) / half + normal.mean(axis=0).var(axis=0, ddof=1) / within)

    return np.maximum(of(split), of(np.abs(split - np.median(split, axis=(0, 1)))))


def highest_density_interval(draws: np.ndarray, share: float) -> tuple[float, float]:
    """The shortest interval that holds this share of the draws."""
    ordered, inside = np.sort(draws), int(share * len(draws))
    first = int(np.argmin(ordered[inside:] - ordered[: len(draws) - inside]))
    return float(ordered[first]), float(ordered[first + inside])
