"""A feed-forward neural network, trained with torch and evaluated without it."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np
from scipy import special

from .bulk import kernels_for
from .family import Family, OnCheckpoint, Range, Rows, Space, Suggest

ACTIVATIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "tanh": np.tanh,
    "silu": lambda values: values * (0.5 + 0.5 * np.tanh(0.5 * values)),
    "gelu": lambda values: values * special.ndtr(values),
    "relu": lambda values: np.maximum(values, 0),
}


class NeuralRegressor(Family):
    """A network of equal hidden layers that minimizes the polynomial's cost J, with λ on its weights.

    Parameters
    ----------
    depth, width
        The number of hidden layers, and of units in each.
    activation
        "tanh", "silu", "gelu" or "relu".
    optimizer
        "lbfgs" follows a short start with Adam by full-batch L-BFGS. "adam" is mini-batch Adam alone.
    learning_rate
        Adam's first step size, which falls to zero along a cosine.
    regularization
        λ.
    max_iterations
        The most L-BFGS iterations, or a quarter of the most Adam steps.
    patience
        Training stops after this many checkpoints, one every 50 iterations, without a lower validation cost.
        The weights of the best checkpoint are kept.
    validation_fraction
        The share of rows held out for that when `fit` is given no validation rows.
    random_state
        The seed of the first weights, the batches and the held-out rows.
    log_outputs
        See `Family`.
    """

    allowed: ClassVar[Space] = {
        "depth": Range(1, 16),
        "width": Range(1, 2048),
        "activation": tuple(ACTIVATIONS),
        "optimizer": ("lbfgs", "adam"),
        "learning_rate": Range(1e-12, 1e6),
        "regularization": Range(0.0, 1e12),
        "max_iterations": Range(1, 10_000_000),
        "patience": Range(1, 10_000_000),
        "validation_fraction": Range(0.0, 0.9),
        "random_state": Range(0, 2**63 - 1),
    }
    starts = ({"depth": 3, "width": 32, "activation": "silu", "optimizer": "lbfgs", "regularization": 1e-7},)
    prunable = True

    def __init__(
        self,
        depth: int = 3,
        width: int = 32,
        activation: str = "silu",
        optimizer: str = "lbfgs",
        learning_rate: float = 0.01,
        regularization: float = 0.0,
        max_iterations: int = 1000,
        patience: int = 6,
        validation_fraction: float = 0.15,
        random_state: int = 0,
        log_outputs: bool = False,
    ) -> None:
        self.depth = depth
        self.width = width
        self.activation = activation
        self.optimizer = optimizer
        self.learning_rate = learning_rate
        self.regularization = regularization
        self.max_iterations = max_iterations
        self.patience = patience
        self.validation_fraction = validation_fraction
        self.random_state = random_state
        self.log_outputs = log_outputs

    @classmethod
    def propose(cls, suggest: Suggest, rows: int, inputs: int) -> None:
        suggest("depth", Range(1, 4))
        suggest("width", Range(12, 64, log=True))
        suggest("activation", tuple(ACTIVATIONS))
        suggest("regularization", Range(1e-7, 1.0, log=True))
        if suggest("optimizer", ("lbfgs", "adam")) == "adam":
            suggest("learning_rate", Range(1e-3, 3e-2, log=True))

    def _fit(self, training: Rows, validation: Rows | None, on_checkpoint: OnCheckpoint) -> dict[str, np.ndarray]:
        from .neural_training import train_network  # torch takes seconds to import, and prediction has no use for it

        generator = np.random.default_rng(self.random_state)
        held_out = int(self.validation_fraction * len(training[0]))
        if validation is None and held_out:
            first, rest = np.split(generator.permutation(len(training[0])), [held_out])
            inputs, outputs = training
            training, validation = (inputs[rest], outputs[rest]), (inputs[first], outputs[first])
        layers = train_network(self, training, validation, generator, on_checkpoint)
        return {
            f"{kind}_{index}": values
            for index, layer in enumerate(layers)
            for kind, values in zip(("weight", "bias"), layer, strict=True)
        }

    def _predict(self, inputs: np.ndarray) -> np.ndarray:
        weights, biases = (
            [self.arrays_[f"{kind}_{at}"] for at in range(self.depth + 1)] for kind in ("weight", "bias")
        )
        if kernels := kernels_for(len(inputs)):
            hidden = np.reshape(weights[1:-1], (self.depth - 1, self.width, self.width))
            first, last = np.array(weights[0]), np.array(weights[-1])  # writable, so that one compilation serves all
            return kernels.network(inputs, first, hidden, last, np.array(biases[:-1]), self.activation) + biases[-1]
        values = inputs
        for weight, bias in zip(weights[:-1], biases[:-1], strict=True):
            values = ACTIVATIONS[self.activation](values @ weight + bias)
        return values @ weights[-1] + biases[-1]
