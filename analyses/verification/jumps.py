"""Whether a rare large residual is a jump that reaches into likelier samples, or only a local error."""

import numpy as np

from .error_spread import Residuals
from .pilot import Pilot

_PATH_STEPS = 24
_TESTED_SHARES = (0.8, 0.4)  # of the way over which a residual would still change the sign
_MOST_SUSPECTS = 50


def reach_of_jumps(pilot: Pilot, residuals: Residuals, suspects: np.ndarray, runs: int) -> float:
    """The largest importance weight at which one of the `suspects`, which lower the margin, is shown to cause failure.

    Each is moved towards the origin along its region's direction, to where the surrogate calls it safe by less than
    the residual. At most `runs` of those points are run, the heaviest first. With no run to spare, all are believed.
    """
    density, sizes = pilot.density, residuals.margins - residuals.truth
    if not len(density.regions) or not runs:
        return np.inf
    lengths = np.maximum(np.linalg.norm(density.regions.centres, axis=1), 1e-9)
    directions, points, settings = density.regions.centres / lengths[:, None], [], []
    for run in suspects[np.argsort(-sizes[suspects])][:_MOST_SUSPECTS]:
        point, setting = residuals.points[run], residuals.settings[run]
        direction = directions[np.argmax(directions @ point - lengths)]
        path = point - np.outer(np.linspace(0, max(direction @ point, 0), _PATH_STEPS), direction)
        within = np.flatnonzero(pilot.margins(path, np.full(len(path), setting)) < sizes[run])
        for share in _TESTED_SHARES if len(within) else ():
            points.append(path[round(share * within[-1])])
            settings.append(setting)
    if not points:
        return 0.0
    weights = density.weights(np.array(points))
    heaviest_first = np.argsort(-weights)
    for index in heaviest_first[np.unique(np.geomspace(1, len(points), runs).round().astype(int)) - 1]:
        if pilot.true.probe(points[index][None], np.array([settings[index]]))[0] < 0:
            return float(weights[index])
    return 0.0
