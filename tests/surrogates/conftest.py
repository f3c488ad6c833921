import numpy as np
import pytest

from surrogates import Split


def smooth(rows, seed):
    inputs = np.random.default_rng(seed).uniform((10, -1, 0.001), (50, 1, 0.003), (rows, 3))
    a, b, c = inputs.T
    return Split(inputs, np.column_stack([np.sin(a / 15) + b**2 * c * 500, 1e4 * np.exp(b) / np.sqrt(a)]))


@pytest.fixture
def training():
    return smooth(300, 0)


@pytest.fixture
def validation():
    return smooth(100, 1)
