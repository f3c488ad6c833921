"""The terms of a polynomial."""

import functools
import itertools
import math

import numpy as np


def term_count(inputs: int, degree: int) -> int:
    """The number of terms, the constant included."""
    return math.comb(inputs + degree, degree)


def exponents(inputs: int, degree: int) -> np.ndarray:
    """The power of each input in each term, of shape (terms, inputs), by rising degree and without the constant."""
    return np.array([np.bincount(factors, minlength=inputs) for factors in _terms(inputs, degree)], dtype=np.int64)


@functools.lru_cache(maxsize=32)
def horner_order(inputs: int, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """An order of the constant (index 0) and the terms in which each follows all that begin with it, and its stems.

    Terms of the two highest degrees are leaves. The others and the constant are stems, each given by its degree,
    its last factor and the number of leaves just before it.
    """
    terms = sorted(enumerate([(), *_terms(inputs, degree)]), key=lambda item: item[1], reverse=True)
    stems, leaves = [], 0
    for _, factors in terms:
        if len(factors) > max(degree - 2, 0):
            leaves += 1
        else:
            stems.append((len(factors), factors[-1] if factors else 0, leaves))
            leaves = 0
    return np.array([index for index, _ in terms]), np.array(stems)


def _terms(inputs: int, degree: int) -> list[tuple[int, ...]]:
    orders = range(1, degree + 1)
    return [factors for order in orders for factors in itertools.combinations_with_replacement(range(inputs), order)]


def monomials(points: np.ndarray, degree: int) -> np.ndarray:
    """The terms in the order of `exponents` at points of shape (rows, inputs), as shape (terms, rows)."""
    inputs = points.shape[1]
    terms = np.empty((term_count(inputs, degree) - 1, len(points)))
    terms[:inputs] = points.T
    # Among the terms of one degree, those free of earlier inputs form a tail, so each product is one array operation.
    tails, end = list(range(inputs)), inputs
    for _ in range(degree - 1):
        position = end
        for index, tail in enumerate(tails):
            np.multiply(terms[tail:end], terms[index], out=terms[position : position + end - tail])
            tails[index] = position
            position += end - tail
        end = position
    return terms
