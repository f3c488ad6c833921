"""The table of surrogate families."""

from .base import Family
from .gaussian_process import GaussianProcessRegressor
from .neural import NeuralRegressor
from .polynomial import PolynomialRegressor
from .sparse_polynomial import SparsePolynomialRegressor

FAMILIES: dict[str, type[Family]] = {
    "polynomial": PolynomialRegressor,
    "neural": NeuralRegressor,
    "gaussian_process": GaussianProcessRegressor,
    "sparse_polynomial": SparsePolynomialRegressor,
}


def family_name(estimator: Family) -> str:
    return next(name for name, family in FAMILIES.items() if isinstance(estimator, family))
