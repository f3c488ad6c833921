"""The table of surrogate families."""

from .base import Family
from .boosted_trees import BoostedTreesRegressor
from .gaussian_process import GaussianProcessRegressor
from .imported import ImportedRegressor
from .neural import NeuralRegressor
from .polynomial import PolynomialRegressor
from .sparse_polynomial import SparsePolynomialRegressor
from .two_regimes.regressor import TwoRegimesRegressor

FAMILIES: dict[str, type[Family]] = {
    "polynomial": PolynomialRegressor,
    "neural": NeuralRegressor,
    "gaussian_process": GaussianProcessRegressor,
    "sparse_polynomial": SparsePolynomialRegressor,
    "two_regimes": TwoRegimesRegressor,
    "boosted_trees": BoostedTreesRegressor,
}
STORED_FAMILIES = FAMILIES | {"onnx": ImportedRegressor}


def family_name(estimator: Family) -> str:
    while hasattr(estimator, "estimator"):  # a form around it
        estimator = estimator.estimator
    return next(name for name, family in STORED_FAMILIES.items() if isinstance(estimator, family))
