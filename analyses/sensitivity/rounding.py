"""Whether an output varies by rounding alone. Its size cannot tell, as a real output may be as small as any error."""

import numpy as np

from ..check_runs import CheckRuns, is_run_elsewhere
from ..grids import with_setting
from ..response import Response
from .design import RadialDesign

_OWN_ROUNDING = 1e-14  # of the output
_INPUT_ROUNDING = 16 * np.finfo(float).eps  # of the largest input
_MAGNIFIED_ROUNDING = 1e-9  # likewise, after products and sums
_LARGEST_ROUNDING = 1e-3
_CANCELLED_BITS = 8
_NUDGE_SD = 1e-6
_NUDGED_ROWS = 32
_NOISE_SHARE = 0.1


def is_constant(
    y: np.ndarray, name: str, design: RadialDesign, response: Response, model: CheckRuns, setting: dict[str, float]
) -> bool:
    """For the output `name`, of shape (repetitions, points) with A first."""
    spread = np.ptp(y)
    if spread <= _OWN_ROUNDING * np.abs(y).max():
        return True
    if spread > _LARGEST_ROUNDING:
        return False
    inputs = with_setting(design.ends(), setting)
    numbers = [values for key, values in inputs.items() if key in response.reads and values.dtype.kind == "f"]
    scale = max((np.abs(values).max() for values in numbers), default=0)
    if spread <= _INPUT_ROUNDING * scale and _is_cancellation(y):
        return True
    if spread > _MAGNIFIED_ROUNDING * max(scale, 1) or is_run_elsewhere(response):
        return False
    return _is_noise(y[:, 0], name, design, model, setting)


def rounding_variance(y: np.ndarray) -> float:
    """For a constant output, the variance that rounding may explain."""
    return float(max(np.ptp(y), _OWN_ROUNDING * np.abs(y).max()) ** 2)


def _is_cancellation(y: np.ndarray) -> bool:
    """What is left of a difference of nearly equal numbers has only a few significant bits."""
    mantissas = np.frexp(y[y != y[0, 0]] - y[0, 0])[0]
    return bool(np.mean(np.ldexp(mantissas, _CANCELLED_BITS) % 1 == 0) > 0.5)


def _is_noise(at_a: np.ndarray, name: str, design: RadialDesign, model: CheckRuns, setting: dict[str, float]) -> bool:
    """Rounding errors change as much after a tiny step as after a large one; a real effect does not."""
    deviations = np.abs(at_a - np.median(at_a))
    rows = np.argsort(deviations)[-_NUDGED_ROWS:]
    columns = design.variables.from_normal(design.normal[0, rows] + _NUDGE_SD * design.unit[1, rows])
    columns |= {key: values[0, rows] for key, values in design.states.items()}
    nudged = model(with_setting(columns, setting))[name]
    return bool(np.nansum(np.abs(nudged - at_a[rows])) > _NOISE_SHARE * deviations[rows].sum())
