"""Limited-memory BFGS in the compact form of Byrd, Nocedal and Schnabel (1994).

That form takes three matrix products a step. torch's optimizer loops over its history in Python, which takes as long
as a network's gradient, and SciPy's gives up at the rounding noise of single precision.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg.lapack import dtrtrs

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]  # the cost and its gradient

_HISTORY = 50
_DECREASE, _CURVATURE = 1e-4, 0.9  # Wolfe's two conditions
_TRIES, _GROWTH = 20, 4.0


def descent(objective: Objective, point: np.ndarray) -> Iterator[np.ndarray]:
    """The point after each step. It ends when not even a step down the gradient lowers the cost."""
    (cost, gradient), history = objective(point), _History(len(point))
    while math.isfinite(cost) and gradient.any():
        direction = history.direction(gradient) if history.order else -gradient / np.abs(gradient).sum()
        if found := _line_search(objective, point, direction, cost, float(gradient @ direction)):
            history.add(found[0] - point, found[2] - gradient)
            point, cost, gradient = found
            yield point
        elif history.order:
            history = _History(len(point))
        else:
            return


def _line_search(
    objective: Objective, point: np.ndarray, direction: np.ndarray, cost: float, slope: float
) -> tuple[np.ndarray, float, np.ndarray] | None:
    """A point that meets both of Wolfe's conditions, or else the first; with its cost and gradient."""
    low, high, length, found = 0.0, math.inf, 1.0, None
    for _ in range(_TRIES if slope < 0 else 0):
        tried = point + length * direction
        new_cost, gradient = objective(tried)
        if new_cost < cost + _DECREASE * length * slope:
            low, found = length, (tried, new_cost, gradient)
            if gradient @ direction >= _CURVATURE * slope:
                break
        else:
            high = length
        if low:
            length = min(_GROWTH * low, (low + high) / 2)
        else:  # to the lowest point of a parabola
            share = -slope * length / (2 * (new_cost - cost - slope * length)) if math.isfinite(new_cost) else 0
            length *= min(max(share, 0.1), 0.5)
    return found


class _History:
    """The last steps S and changes of the gradient Y. They lie in a ring, whose places `order` has from old to new."""

    def __init__(self, size: int) -> None:
        self.pairs, self.order = np.zeros((2 * _HISTORY, size)), list[int]()
        self.products = np.zeros((2 * _HISTORY, _HISTORY))  # SᵀY above YᵀY

    def add(self, step: np.ndarray, change: np.ndarray) -> None:
        if not step @ change > 1e-10 * np.linalg.norm(step) * np.linalg.norm(change):
            return
        place = self.order.pop(0) if len(self.order) == _HISTORY else len(self.order)
        self.order.append(place)
        self.pairs[place], self.pairs[_HISTORY + place] = step, change
        self.products[:, place] = self.pairs @ change
        self.products[_HISTORY + place] = self.products[_HISTORY:, place]

    def direction(self, gradient: np.ndarray) -> np.ndarray:
        """−Hg = −γg − Sp + γYq, with q = R⁻¹Sᵀg and p = R⁻ᵀ((D + γYᵀY)q − γYᵀg).

        R is the upper triangle of SᵀY, D its diagonal, and γ = sᵀy / yᵀy of the last step.
        """
        steps, changes = np.array(self.order), _HISTORY + np.array(self.order)
        in_order, projected = self.products[:, steps], self.pairs @ gradient
        triangle, squares = in_order[steps], in_order[changes]
        scale, weights = triangle[-1, -1] / squares[-1, -1], np.zeros(2 * _HISTORY)
        q = dtrtrs(triangle, projected[steps])[0]
        p = dtrtrs(triangle, triangle.diagonal() * q + scale * (squares @ q - projected[changes]), trans=1)[0]
        weights[steps], weights[changes] = -p, scale * q
        return weights @ self.pairs - scale * gradient
