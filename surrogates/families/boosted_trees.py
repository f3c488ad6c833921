"""Gradient-boosted trees, grown by scikit-learn's histogram boosting and kept as plain arrays."""

from typing import Any, ClassVar

import numpy as np
from threadpoolctl import threadpool_limits

from ..kernels.blocks import kernels_for
from .base import Arrays, Family, OnCheckpoint, Range, Rows, Space, Suggest

_PATIENCE_TREES = 30
_HELD_OUT_SHARE = 0.15
_FEWEST_ROWS_TO_HOLD_OUT = 20


class BoostedTreesRegressor(Family):
    """For each output, a sum of trees of which each fits what those before it left. It is flat beyond the data.

    Parameters
    ----------
    max_trees
        Growing stops earlier when 30 more trees have not lowered the error on held-out rows.
    shrinkage
        The factor on each tree.
    max_leaves, min_leaf_rows
        The most leaves of a tree, and the fewest rows in a leaf.
    input_share
        The share of the inputs, drawn at random, that a split may choose from.
    random_state
        The seed of those draws, and of the rows held out when `fit` is given no validation rows.
    log_outputs
        See `Family`.
    """

    allowed: ClassVar[Space] = {
        "max_trees": Range(1, 100_000),
        "shrinkage": Range(1e-4, 1.0),
        "max_leaves": Range(2, 1024),
        "min_leaf_rows": Range(1, 100_000),
        "input_share": Range(0.01, 1.0),
        "random_state": Range(0, 2**63 - 1),
    }
    needs_many_rows = True

    def __init__(
        self,
        max_trees: int = 1000,
        shrinkage: float = 0.06,
        max_leaves: int = 16,
        min_leaf_rows: int = 5,
        input_share: float = 0.7,
        random_state: int = 0,
        log_outputs: bool = False,
    ) -> None:
        self.max_trees = max_trees
        self.shrinkage = shrinkage
        self.max_leaves = max_leaves
        self.min_leaf_rows = min_leaf_rows
        self.input_share = input_share
        self.random_state = random_state
        self.log_outputs = log_outputs

    @classmethod
    def propose(cls, suggest: Suggest, rows: int, inputs: int) -> None:
        suggest("shrinkage", Range(0.02, 0.3, log=True))
        suggest("max_leaves", Range(3, 64, log=True))
        suggest("min_leaf_rows", Range(2, 40, log=True))
        suggest("input_share", Range(0.3, 1.0))

    def _fit(self, training: Rows, weights: np.ndarray, validation: Rows | None, on_checkpoint: OnCheckpoint) -> Arrays:
        arrays: Arrays = {}
        for output, values in enumerate(training[1].T):
            held_out = validation and (validation[0], validation[1][:, output], np.ones(len(validation[0])))
            booster = self._grown((training[0], values, weights / weights.mean()), held_out)
            arrays |= {f"{name}_{output}": each for name, each in tree_arrays(booster).items()}
        return arrays

    def _grown(self, rows: tuple[np.ndarray, ...], held_out: tuple[np.ndarray, ...] | None) -> Any:
        """Without held-out rows, a first fit holds out some to find the number of trees."""
        from sklearn.ensemble import HistGradientBoostingRegressor  # prediction has no use for it

        booster = HistGradientBoostingRegressor(
            learning_rate=self.shrinkage,
            max_iter=self.max_trees,
            max_leaf_nodes=self.max_leaves,
            min_samples_leaf=self.min_leaf_rows,
            max_features=float(self.input_share),
            early_stopping=held_out is not None or len(rows[0]) >= _FEWEST_ROWS_TO_HOLD_OUT,
            n_iter_no_change=_PATIENCE_TREES,
            validation_fraction=_HELD_OUT_SHARE,
            random_state=self.random_state % 2**32,
        )
        weights = rows[2] if np.ptp(rows[2]) else None
        with threadpool_limits(1):
            if held_out is not None:
                return booster.fit(*rows[:2], weights, X_val=held_out[0], y_val=held_out[1])
            if booster.early_stopping:
                booster.set_params(max_iter=booster.fit(*rows[:2], weights).n_iter_, early_stopping=False)
            return booster.fit(*rows[:2], weights)

    def _predict(self, inputs: np.ndarray) -> np.ndarray:
        return np.column_stack(
            [
                sum_of_trees(inputs, *(self.arrays_[f"{name}_{output}"] for name in TREE_ARRAYS))
                for output in range(len(self.output_mean_))
            ]
        )

    def _traced(self, inputs: Any) -> Any:
        return np.column_stack([traced_sum_of_trees(inputs, self.arrays_, at) for at in range(len(self.output_mean_))])


TREE_ARRAYS = ("roots", "nodes", "numbers")


def tree_arrays(booster: Any) -> Arrays:
    """A fitted booster's trees, whose leaves sum to its prediction before the link function.

    `roots` has each tree's first node and depth. `nodes` has each node's input, and the next node for values up to
    and above its threshold; a leaf leads to itself. `numbers` has the thresholds, and the leaves' values.
    """
    roots, nodes, numbers, first = [], [], [], 0
    for (tree,) in booster._predictors:
        own, is_leaf = tree.nodes, tree.nodes["is_leaf"].astype(bool)
        onward = (np.where(is_leaf, np.arange(len(own)), own[side]) + first for side in ("left", "right"))
        start = 0.0 if first else booster._baseline_prediction.item()
        roots.append((first, int(own["depth"].max())))
        nodes.append(np.column_stack([np.where(is_leaf, 0, own["feature_idx"]), *onward]))
        numbers.append(np.where(is_leaf, own["value"] + start, own["num_threshold"]))
        first += len(own)
    return {"roots": np.array(roots), "nodes": np.vstack(nodes).astype(np.int32), "numbers": np.concatenate(numbers)}


def sum_of_trees(inputs: np.ndarray, roots: np.ndarray, nodes: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Of shape (rows,), from `tree_arrays`."""
    # The compiled kernel checks no index.
    if (
        nodes.shape != (len(numbers), 3)
        or min(nodes.min(), roots.min()) < 0
        or nodes[:, 0].max() >= inputs.shape[1]
        or max(nodes[:, 1:].max(), roots.max()) >= len(nodes)
    ):
        raise ValueError("the trees do not fit their nodes")
    if kernels := kernels_for(len(inputs)):
        return kernels.trees(*(np.require(each, None, ("C", "W")) for each in (inputs, roots, nodes, numbers)))
    places, rows = np.tile(roots[:, 0], (len(inputs), 1)), np.arange(len(inputs))[:, None]
    for _ in range(roots[:, 1].max()):
        places = nodes[places, 1 + (inputs[rows, nodes[places, 0]] > numbers[places])]
    return numbers[places].sum(axis=1)


def traced_sum_of_trees(inputs: Any, forests: Any, suffix: object) -> Any:
    """Shape (rows,). ONNX's own tree operator would round the sum to single precision."""
    roots, nodes, numbers = (forests[f"{name}_{suffix}"] for name in TREE_ARRAYS)
    places: Any = inputs[:, [0]].filled(roots[:, 0])
    for _ in range(roots[:, 1].max()):
        is_above = inputs.take_in_rows(places.pick_from(nodes[:, 0])) > places.pick_from(numbers)
        places = np.where(is_above, places.pick_from(nodes[:, 2]), places.pick_from(nodes[:, 1]))
    return places.pick_from(numbers).sum()
