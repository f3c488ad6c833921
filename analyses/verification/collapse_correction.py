"""Corrects a surrogate whose true model can collapse: its smooth margin and its boundary, each by its own evidence.

A collapse tells on which side of the boundary a run lies, and not how far. So the boundary is moved by a probit
regression, with the surrogate's own as its prior, while the runs that stood correct the margin as usual.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..collapses import COLLAPSED
from ..rare_events.limit_state import Correction, LimitState
from .error_model import ErrorModel, Features, fit_error_model
from .true_runs import Runs

_PRIOR_SHARES = (0.02, 0.06, 0.2)  # of the reserve's sd, by which the boundary may be off for each unit of distance
_SHARPNESS = 20  # of the prior's sd over the noise: a solver's outcome is all but certain
_WORTH_STARTING_ANEW = 3.0  # in log probability
_RESERVE_ROWS, _SURE_SDS = 200, 2


class _Boundary(NamedTuple):
    """`reserve` takes features and the surrogate's reserve. `left_out` is that of each run, without its own outcome.

    `sd` is its uncertainty at each run.
    """

    loss: float
    reserve: Callable[[np.ndarray, np.ndarray], np.ndarray]
    left_out: np.ndarray
    sd: np.ndarray


def fit_corrections(limit: LimitState, runs: Runs, generator: np.random.Generator) -> ErrorModel:
    """As `fit_error_model`, which is all that it takes if neither model collapses."""
    fell = runs.truth == COLLAPSED
    if not (fell.any() or limit.response.may_collapse) or not limit.response.rule.follows_reserve:
        return fit_error_model(limit, runs, generator)
    before = _reserves(limit, runs.points, runs.settings)
    if before is None and (fell.all() or not fell.any()):
        return fit_error_model(limit, runs, generator)
    standing = LimitState(limit.response.standing(), 0, limit.settings, limit.space)
    stood = runs.at(np.flatnonzero(~fell))
    if before is not None and (is_reserve := np.isclose(stood.surrogate, before[~fell], 1e-6, 0)).any():
        stood.surrogate[is_reserve] = _margins(standing, None, stood.points[is_reserve], stood.settings[is_reserve])
    smooth = fit_error_model(standing, stood, generator)
    features = Features(limit, runs._replace(surrogate=0 * runs.surrogate))
    boundary = _moved(limit, runs, features, before, generator)
    left_out = boundary.left_out.copy()
    left_out[~fell] = np.minimum(left_out[~fell], smooth.margins)
    if (missed := fell & (left_out > 0)).any():
        at = runs.points[missed], runs.settings[missed]
        left_out[missed] = np.minimum(left_out[missed], _margins(standing, smooth.correction, *at))

    def correction(points: np.ndarray, settings: np.ndarray, margins: np.ndarray) -> np.ndarray:
        own = _reserves(limit, points, settings)
        found = boundary.reserve(features(points, settings, margins), 0 * margins if own is None else own)
        if (stands := found >= 0).any():
            smoothly = _margins(standing, smooth.correction, points[stands], settings[stands])
            found[stands] = np.minimum(found[stands], smoothly)
        return found

    nearest = np.argsort(np.abs(left_out))[: len(left_out) // 2 + 1]
    scatter = np.median(boundary.sd[nearest]) * (boundary.left_out <= left_out)[nearest].any()
    return ErrorModel(correction, left_out, smooth.is_network or before is None, float(scatter))


def _margins(limit: LimitState, correction: Correction | None, points: np.ndarray, settings: np.ndarray) -> np.ndarray:
    margins = limit.pairs(points, settings, searching=True)
    return correction(points, settings, margins) if correction else margins


def _reserves(limit: LimitState, points: np.ndarray, settings: np.ndarray) -> np.ndarray | None:
    constants = {name: values[settings] for name, values in limit.settings.items()}
    reserve = limit.response.uncounted()(limit.space.columns(points) | constants, searching=True).reserve
    return reserve if reserve is not None and np.isfinite(reserve).all() else None


def _moved(
    limit: LimitState, runs: Runs, features: Features, before: np.ndarray | None, generator: np.random.Generator
) -> _Boundary:
    """The surrogate's boundary, shifted and tilted; or one from these runs alone, if that predicts them far better."""
    from surrogates.collapse import log_loss  # slow to import
    from surrogates.families.two_regimes.boundary import probit

    fell, points = runs.truth == COLLAPSED, generator.standard_normal((_RESERVE_ROWS, limit.dimensions))
    rows, found = features(runs.points, runs.settings, runs.surrogate), []
    settings = np.full(_RESERVE_ROWS, runs.settings[0])
    usual = _reserves(limit, points, settings)
    size = float((limit.pairs(points, settings, searching=True) if usual is None else usual).std()) or 1.0
    centre, signs = rows[np.argsort(np.abs(runs.surrogate))[: len(rows) // 2 + 1]].mean(axis=0), 1 - 2.0 * fell

    def terms(at: np.ndarray, reserve: np.ndarray) -> np.ndarray:
        return np.column_stack([reserve, np.full(len(reserve), 2.0), at - centre])

    for share in _PRIOR_SHARES if before is not None else ():
        assert before is not None
        noise, own = share * size / _SHARPNESS, terms(rows, before)
        means, variances = np.zeros(own.shape[1]), np.full(own.shape[1], float(_SHARPNESS**2))
        means[0], variances[0] = 1 / noise, 1e-8 / noise**2
        mean, covariance, agreement = probit(signs[:, None] * own, (means, variances))
        sd = noise * np.sqrt(1 + np.einsum("ij,ij->i", own @ covariance, own))
        found.append(
            _Boundary(
                log_loss(-signs * agreement, fell),
                lambda *at, weights=noise * mean: terms(*at) @ weights,
                signs * agreement * sd,
                sd,
            )
        )
    if fell.any() and not fell.all():
        # The runs lie near the boundary, and a curve through them alone may come back among the likeliest values.
        sure = np.empty(0, int) if usual is None else np.flatnonzero(usual > _SURE_SDS * size)
        standing = features(points, settings, 0 * settings)[sure]
        found.append(_anew(rows, fell, standing, size, len(found) > 0))
    return min(found, key=lambda each: each.loss)


def _anew(rows: np.ndarray, fell: np.ndarray, standing: np.ndarray, size: float, has_rivals: bool) -> _Boundary:
    """From the runs, and from rows that are taken to be `standing`."""
    from surrogates.collapse import OutputBoundary, log_loss  # slow to import

    labels = np.append(fell, np.zeros(len(standing), bool))
    boundary, sigmas = OutputBoundary.fitted(np.vstack([rows, standing]), labels, most_rows=len(labels))
    reserve, sigmas = size * boundary.reserve(rows), sigmas[: len(rows)]
    with np.errstate(all="ignore"):
        sd = np.nan_to_num(np.abs(reserve / boundary.sigmas(rows)), posinf=0)
    loss = log_loss(sigmas, fell) + _WORTH_STARTING_ANEW * has_rivals
    return _Boundary(loss, lambda features, _: size * boundary.reserve(features), -sigmas * sd, sd)
