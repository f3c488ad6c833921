import tracemalloc

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

from datagen import unit_design
from datagen.variables import designs


@pytest.mark.parametrize(
    ("rows", "dimensions", "seed"), [(1, 1, 0), (7, 3, [4, 1]), (2000, 40, 5), (140_001, 3, 1), (1_000_000, 2, 2)]
)
@pytest.mark.parametrize("held", [2**25, 1])
def test_hypercubes_of_up_to_a_million_rows_keep_scipys_points(monkeypatch, rows, dimensions, seed, held):
    monkeypatch.setattr(designs, "_HELD_STRATA", held)
    released = qmc.LatinHypercube(dimensions, rng=np.random.default_rng(seed)).random(rows)
    assert np.array_equal(unit_design("lhs", rows, dimensions, seed), released)


@pytest.mark.parametrize("rows", [1_000_001, 1024**2])
def test_a_larger_hypercube_has_one_point_in_each_stratum_and_independent_columns(rows):
    design = unit_design("lhs", rows, 3, 0)
    assert (np.sort((design * rows).astype(int), axis=0) == np.arange(rows)[:, None]).all()
    for points, bins in ((design, 20), (design[:, :2], 300), (design[:50_000], 10), (design * 1000 % 1, 20)):
        assert stats.chisquare(np.histogramdd(points, bins)[0].ravel()).pvalue > 1e-4


def test_a_hypercube_too_large_for_memory_streams():
    tracemalloc.start()
    next(designs.unit_batches("lhs", 10**9, 10, 0))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6
