import numpy as np

from surrogates.collapse import OutputBoundary


def buckles(rows):
    return rows[:, 0] * rows[:, 1] ** 2 > 9 * rows[:, 2]


def test_a_product_is_extrapolated_from_few_collapses():
    generator = np.random.default_rng(0)
    rows, far = generator.uniform(1, 3, (200, 3)), generator.uniform(0.5, 8, (5000, 3))
    boundary, _ = OutputBoundary.fitted(rows, buckles(rows))
    assert boundary.record["is_clear"]
    assert np.mean((boundary.reserve(far) < 0) != buckles(far)) < 0.03
    assert np.array_equal(boundary.reserve(far) < 0, boundary.sigmas(far) > 0)
    assert np.isfinite(boundary.reserve(-far)).all()


def test_scattered_rows_have_no_clear_boundary():
    generator = np.random.default_rng(0)
    boundary, _ = OutputBoundary.fitted(generator.normal(size=(200, 3)), generator.random(200) < 0.1)
    assert not boundary.record["is_clear"]
