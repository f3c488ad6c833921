"""A feed-forward neural network, trained with torch and evaluated without it."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from scipy import special

from ..kernels.blocks import kernels_for
from .base import Arrays, Checkpoint, Family, OnCheckpoint, Range, Rows, Space, Suggest

ACTIVATIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "tanh": np.tanh,
    "silu": lambda values: values * (0.5 + 0.5 * np.tanh(0.5 * values)),
    "gelu": lambda values: values * special.ndtr(values),
    "relu": lambda values: np.maximum(values, 0),
}
_ACTIVATIONS_IN_CELLS = {
    "tanh": "TANH({0})",
    "silu": "{0}*(0.5+0.5*TANH({0}/2))",
    "gelu": "{0}*NORMSDIST({0})",
    "relu": "MAX({0},0)",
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
    members
        The number of networks whose mean is predicted. Each has its own first weights and held-out rows.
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
        "members": Range(1, 64),
    }
    starts = ({"regularization": 1e-7}, {"regularization": 1e-2})  # for smooth outputs, and for few rows or kinks
    after_cross_validation: ClassVar[dict[str, Any]] = {"members": 5}
    prunable = needs_many_rows = True
    fitting_libraries = ("torch",)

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
        members: int = 1,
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
        self.members = members

    @classmethod
    def propose(cls, suggest: Suggest, rows: int, inputs: int) -> None:
        suggest("depth", Range(1, 4))
        suggest("width", Range(12, 64, log=True))
        suggest("activation", tuple(ACTIVATIONS))
        suggest("regularization", Range(1e-7, 1.0, log=True))
        if suggest("optimizer", ("lbfgs", "adam")) == "adam":
            suggest("learning_rate", Range(1e-3, 3e-2, log=True))

    def _fit(self, training: Rows, weights: np.ndarray, validation: Rows | None, on_checkpoint: OnCheckpoint) -> Arrays:
        from .neural_training import train_network  # torch takes seconds to import, and prediction has no use for it

        generator, (inputs, outputs) = np.random.default_rng(self.random_state), training
        arrays: dict[str, np.ndarray] = {}
        held_out = int(self.validation_fraction * len(inputs)) if validation is None else 0
        order = generator.permutation(len(inputs)) if held_out else np.empty(0, int)
        rest = np.arange(len(inputs))
        for member in range(self.members):
            if held_out:
                first, rest = np.split(np.roll(order, -member * held_out), [held_out])
                training, validation = (inputs[rest], outputs[rest]), (inputs[first], outputs[first])
            # The history is one network's, so that searches and curves can compare it.
            report = _ignore if member else on_checkpoint
            stop_on = validation and (*validation, weights[first] if held_out else np.ones(len(validation[0])))
            layers = train_network(self, (*training, weights[rest]), stop_on, generator, report)
            for index, (weight, bias) in enumerate(layers):
                arrays |= {_name("weight", index, member): weight, _name("bias", index, member): bias}
        return arrays

    def _predict(self, inputs: np.ndarray) -> np.ndarray:
        return np.mean([self._predict_member(inputs, member) for member in range(self.members)], axis=0)

    def layers(self, member: int) -> list[tuple[np.ndarray, np.ndarray]]:
        """Weights of shape (inputs, units) and biases, for standardized inputs and outputs."""
        arrays = self.arrays_
        return [
            (arrays[_name("weight", at, member)], arrays[_name("bias", at, member)]) for at in range(self.depth + 1)
        ]

    def _predict_member(self, inputs: np.ndarray, member: int) -> np.ndarray:
        weights, biases = zip(*self.layers(member), strict=True)
        if kernels := kernels_for(len(inputs)):
            # Writable copies, so that one compilation serves all.
            first, *between, last = (np.array(weight.T, order="C") for weight in weights)
            hidden = np.reshape(between, (self.depth - 1, self.width, self.width))
            return kernels.network(inputs, first, hidden, last, np.array(biases[:-1]), self.activation) + biases[-1]
        values = inputs
        for weight, bias in zip(weights[:-1], biases[:-1], strict=True):
            values = ACTIVATIONS[self.activation](values @ weight + bias)
        return values @ weights[-1] + biases[-1]

    def _traced(self, inputs: Any) -> Any:
        total = 0.0
        for member in range(self.members):
            values, (*hidden, last) = inputs, self.layers(member)
            for weight, bias in hidden:
                values = ACTIVATIONS[self.activation](values @ weight + bias)
            total = total + (values @ last[0] + last[1])
        return total / self.members

    def _in_cells(self, inputs: list[str], sheet: Any) -> list[str]:
        members = []
        for member in range(self.members):
            values = inputs
            for depth, layer in enumerate(self.layers(member)):
                sheet.add()
                sheet.add(f"Network {member + 1}, layer {depth + 1}", bold=True)
                values = sheet.times_matrix("Sum", values, *layer)
                if depth < self.depth:
                    activated = map(_ACTIVATIONS_IN_CELLS[self.activation].format, values)
                    values = sheet.formulas(self.activation, activated)
            members.append(values)
        return [f"AVERAGE({','.join(cells)})" for cells in zip(*members, strict=True)]


def _name(kind: str, layer: int, member: int) -> str:
    return f"{kind}_{layer}_of_{member}" if member else f"{kind}_{layer}"


def _ignore(checkpoint: Checkpoint) -> None:
    pass
