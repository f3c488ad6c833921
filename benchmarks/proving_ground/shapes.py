"""Limit states of independent standard normal values u, whose Pf is known for any offset β.

Each works on orthonormal directions, so that its parts are independent and Pf is a product or a single integral.
`omitting` leaves out the feature that a surrogate would most easily miss.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special, stats

_NODES = np.linspace(-9, 9, 3601)
_WEIGHTS = stats.norm.pdf(_NODES) * (_NODES[1] - _NODES[0])


class Shape(NamedTuple):
    margin: Callable[[np.ndarray, np.ndarray | float, bool], np.ndarray]  # of u, β and `omitting`
    pf: Callable[[float], float]  # of β
    can_omit: bool = False


def directions(dimensions: int, count: int, generator: np.random.Generator) -> np.ndarray:
    """Orthonormal columns: along axes, on a few variables each, or across all of them."""
    style = generator.choice(["axes", "few", "all"])
    if style == "all":
        return np.linalg.qr(generator.standard_normal((dimensions, count)))[0]
    size = 1 if style == "axes" else min(dimensions // count, 5)
    found = np.zeros((dimensions, count))
    for column, rows in enumerate(generator.permutation(dimensions)[: size * count].reshape(count, size)):
        found[rows, column] = generator.uniform(0.3, 1, size) * generator.choice([-1, 1], size)
    return found / np.linalg.norm(found, axis=0)


def plane(dimensions: int, generator: np.random.Generator) -> Shape:
    along = directions(dimensions, 1, generator)[:, 0]
    return Shape(lambda u, beta, _: beta - u @ along, lambda beta: special.ndtr(-beta))


def curved(dimensions: int, generator: np.random.Generator) -> Shape:
    """A paraboloid, bent towards the origin or away from it in up to five directions."""
    bent = int(generator.integers(1, min(dimensions - 1, 5) + 1))
    axes, curvature = directions(dimensions, bent + 1, generator), generator.uniform(-0.2, 0.4)
    radii = np.linspace(0, 14, 2801)[1:] - 0.0025
    weights = stats.chi.pdf(radii, bent) * 0.005

    def margin(u, beta, _):
        s = u @ axes
        return beta - s[:, 0] + curvature / 2 * np.square(s[:, 1:]).sum(axis=1)

    return Shape(margin, lambda beta: weights @ special.ndtr(-beta - curvature / 2 * radii**2))


def skewed_sum(dimensions: int, generator: np.random.Generator) -> Shape:
    """A sum of exponential loads on every variable, which is curved in all directions."""
    sd = np.sqrt(dimensions)
    return Shape(
        lambda u, beta, _: beta + (special.log_ndtr(-u).sum(axis=1) + dimensions) / sd,
        lambda beta: stats.gamma.sf(dimensions + beta * sd, dimensions),
    )


def series(dimensions: int, generator: np.random.Generator) -> Shape:
    """Up to 100 modes, of which any is enough. The steepest is up to 50 times as steep as the flattest."""
    count = round(np.exp(generator.uniform(np.log(2), np.log(min(dimensions, 100)))))
    axes, offsets = directions(dimensions, count, generator), generator.uniform(0, generator.choice([0.01, 1.5]), count)
    steepness = np.exp(generator.uniform(0, np.log(generator.choice([1.01, 50])), count))
    kept = np.arange(count) != np.argmin(offsets)

    def margin(u, beta, omitting):
        modes = steepness * (np.reshape(beta, (-1, 1)) + offsets - u @ axes)
        return modes[:, kept if omitting else slice(None)].min(axis=1)

    return Shape(margin, lambda beta: -np.expm1(special.log_ndtr(beta + offsets).sum()), True)


def parallel(dimensions: int, generator: np.random.Generator) -> Shape:
    """Two to four members, which must all fail."""
    count = int(generator.integers(2, min(dimensions, 4) + 1))
    axes, offsets = directions(dimensions, count, generator), generator.uniform(0, 1, count)
    steepness = np.exp(generator.uniform(0, np.log(10), count))
    return Shape(
        lambda u, beta, _: (steepness * (np.reshape(beta, (-1, 1)) + offsets - u @ axes)).max(axis=1),
        lambda beta: special.ndtr(-beta - offsets).prod(),
    )


def kink(dimensions: int, generator: np.random.Generator) -> Shape:
    axes, slope, place = directions(dimensions, 2, generator), generator.uniform(-1, 1), generator.uniform(-1, 1)

    def margin(u, beta, _):
        s, t = (u @ axes).T
        return beta - s + slope * np.abs(t - place)

    return Shape(margin, lambda beta: _WEIGHTS @ special.ndtr(-beta - slope * np.abs(_NODES - place)))


def jump(dimensions: int, generator: np.random.Generator) -> Shape:
    """The margin drops where a second quantity passes a threshold, or lies in a narrow band."""
    axes, drop, share = directions(dimensions, 2, generator), generator.uniform(0.5, 2), 10 ** generator.uniform(-2, -1)
    in_band = generator.random() < 0.5

    def margin(u, beta, omitting):
        s, t = (u @ axes).T
        drops = np.abs(t) < special.ndtri(0.5 + share / 2) if in_band else t > -special.ndtri(share)
        return beta - s - (0 if omitting else drop * drops)

    return Shape(margin, lambda beta: (1 - share) * special.ndtr(-beta) + share * special.ndtr(drop - beta), True)


SHAPES = {shape.__name__: shape for shape in (plane, curved, skewed_sum, series, parallel, kink, jump)}
