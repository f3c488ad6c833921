"""Learning where a surrogate's errors are large, and where censoring hides them."""

import functools
import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import suppress

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.exceptions import ConvergenceWarning

from ..blind_spots import CensoredRegion
from ..errors import NoJumpWarning, SurrogateError
from ..families.base import Arrays, Family
from ..prediction_intervals import ErrorScale, error_features, half_widths
from ..scores import AnySplit, CensoredSplit, Split
from .fitting import completed, fit
from .trial import FOLDS, Task, Trial

_ENOUGH_VALIDATION_RUNS = 1000  # with fewer, the training rows are cross-validated as well
_FEWEST_ERRORS, _MOST_ERRORS = 40, 20_000
_TREES, _DEPTH, _MOST_LEAVES, _FEWEST_LEAF_ROWS = 48, 12, 400, 3
_LEAST_SHARE = 0.02  # of the mean error, which no row's scale falls below


def error_scale(
    task: Task, trial: Trial, estimator: Family, calibration: Split, executor: Executor | None = None
) -> ErrorScale | None:
    """For a trial's `estimator`, with factors from the calibration rows. None if there are too few of any rows."""
    pairs = [(estimator, task.validation)] if task.validation else []
    if not task.validation or task.layout.runs(task.validation.inputs).max() < _ENOUGH_VALIDATION_RUNS:
        parts, held_out = zip(*task.folds(2 if task.validation else FOLDS), strict=True)
        fits = (executor.map if executor else map)(functools.partial(_refitted, task, trial), parts)
        pairs += [(fitted, rows) for fitted, rows in zip(fits, held_out, strict=True) if fitted is not None]
    return scale_of_errors(estimator, pairs, calibration, task.seed)


def _refitted(task: Task, trial: Trial, part: AnySplit) -> Family | None:
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning), suppress(SurrogateError):
        warnings.simplefilter("ignore", NoJumpWarning)
        return fit(task.estimator(trial), part, task.validation)
    return None


def scale_of_errors(
    estimator: Family, pairs: Sequence[tuple[Family, AnySplit]], calibration: Split, seed: int
) -> ErrorScale | None:
    """From `pairs` of an estimator like this one and rows that it was not fitted to."""
    if sum(len(rows.inputs) for _, rows in pairs) < _FEWEST_ERRORS:
        return None
    inputs = np.vstack([rows.inputs for _, rows in pairs])
    centres, errors = map(np.vstack, zip(*(_errors(estimator, *pair) for pair in pairs), strict=True))
    some = np.random.default_rng(seed).permutation(len(inputs))[:_MOST_ERRORS]
    forests: Arrays = {}
    for output, own in enumerate(errors[some].T):
        features = error_features(estimator, inputs[some], centres[some, output])
        forests |= {f"{name}_{output}": each for name, each in _forest(features, own, seed).items()}
    factors = half_widths(estimator, calibration, ErrorScale(forests, np.ones(errors.shape[1])))
    return None if None in factors else ErrorScale(forests, np.array(factors))


def censored_region(rows: CensoredSplit, seed: int) -> CensoredRegion:
    inputs, outputs, is_bound = (each[:_MOST_ERRORS] for each in rows)
    forests = {
        "share": _forest(inputs, is_bound.astype(float), seed),
        "bound": _forest(inputs[is_bound], outputs[is_bound, 0], seed),
    }
    return CensoredRegion({f"{name}_{kind}": each for kind, forest in forests.items() for name, each in forest.items()})


def _errors(winner: Family, fitted: Family, rows: AnySplit) -> tuple[np.ndarray, np.ndarray]:
    """Predictions and errors on the winner's scale. The errors have a mean of 1, as fits to fewer rows err more."""
    predicted = fitted.predict(rows.inputs)
    centres, true = map(winner.transformed, (predicted, completed(fitted, rows, 0).outputs))
    low, high = map(winner.transformed, fitted.envelope(rows.inputs, predicted))
    with np.errstate(invalid="ignore"):
        errors = np.nan_to_num(np.maximum(np.maximum(low - true, true - high), 0), posinf=0)
    return np.nan_to_num(centres, neginf=-700), errors / (errors.mean(axis=0) + 1e-300) + _LEAST_SHARE


def _forest(features: np.ndarray, errors: np.ndarray, seed: int) -> Arrays:
    """Extremely randomized trees, whose mean is smooth, in the arrays of `boosted_trees.tree_arrays`."""
    features = np.clip(features, -1e30, 1e30)  # the trees are grown in single precision
    leaf_rows = max(_FEWEST_LEAF_ROWS, len(errors) // _MOST_LEAVES)
    forest = ExtraTreesRegressor(_TREES, max_depth=_DEPTH, min_samples_leaf=leaf_rows, random_state=seed % 2**32)
    roots, nodes, numbers, first = [], [], [], 0
    for tree in (each.tree_ for each in forest.fit(features, errors).estimators_):
        is_leaf, own = tree.children_left < 0, np.arange(tree.node_count)
        onward = (np.where(is_leaf, own, side) + first for side in (tree.children_left, tree.children_right))
        roots.append((first, tree.max_depth))
        nodes.append(np.column_stack([np.where(is_leaf, 0, tree.feature), *onward]))
        numbers.append(np.where(is_leaf, tree.value[:, 0, 0] / _TREES, tree.threshold))
        first += tree.node_count
    return {"roots": np.array(roots), "nodes": np.vstack(nodes).astype(np.int32), "numbers": np.concatenate(numbers)}
