"""Training of the neural family: the only module that imports torch."""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, Protocol

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from ..errors import DivergenceError
from .base import Checkpoint, OnCheckpoint
from .lbfgs import descent

_CHECKPOINT_ITERATIONS = 50
_ADAM_STEPS_PER_ITERATION = 4
_ADAM_START_STEPS = 200
_BATCH_ROWS = 128
_ADAM_DECAYS, _ADAM_EPSILON = (0.9, 0.999), 1e-8
_DTYPE = torch.float32

WeightedRows = tuple[np.ndarray, np.ndarray, np.ndarray]  # inputs, outputs and each row's weight
Tensors = tuple[torch.Tensor, ...]  # the same with a column for each row, and without the weights if they are equal


class Hyperparameters(Protocol):
    """What training reads of a `NeuralRegressor`."""

    depth: int
    width: int
    activation: str
    optimizer: str
    learning_rate: float
    regularization: float
    max_iterations: int
    patience: int


def _tanh_of_half(sums: torch.Tensor) -> torch.Tensor:
    """By the sigmoid, as torch's own tanh takes as long as all the rest of a layer."""
    return sums.sigmoid_().mul_(2).sub_(1)


class _Activation(NamedTuple):
    """`backward` takes the gradient by the values, the sums and the values. The sums are multiplied by `gain`."""

    forward: Callable[[torch.Tensor], torch.Tensor]
    backward: Callable[[torch.Tensor, torch.Tensor, torch.Tensor], torch.Tensor]
    gain: int = 1


_ATEN = torch.ops.aten
_ACTIVATIONS = {
    "tanh": _Activation(_tanh_of_half, lambda by, _, values: _ATEN.tanh_backward(by, values), 2),
    "silu": _Activation(torch.nn.functional.silu, lambda by, sums, _: _ATEN.silu_backward(by, sums)),
    "gelu": _Activation(torch.nn.functional.gelu, lambda by, sums, _: _ATEN.gelu_backward(by, sums)),
    "relu": _Activation(torch.relu_, lambda by, _, values: _ATEN.threshold_backward(by, values, 0)),
}


class _Network:
    """The layers as views of one vector. It goes backward itself: on layers this small, autograd doubles the time."""

    def __init__(self, settings: Hyperparameters, training: WeightedRows, generator: np.random.Generator) -> None:
        inputs = training[0].shape[1]
        self.shapes = list(itertools.pairwise([inputs, *[settings.width] * settings.depth, training[1].shape[1]]))
        self.activation = _ACTIVATIONS[settings.activation]
        first, penalized = [], []
        for fan_in, fan_out in self.shapes:
            first += [generator.normal(0, fan_in**-0.5, fan_in * fan_out), generator.normal(0, 0.3, fan_out)]
            penalized += [np.ones(fan_in * fan_out), np.zeros(fan_out)]
        self.sizes = [len(part) for part in first]
        self.vector = torch.tensor(np.concatenate(first), dtype=_DTYPE)
        self._gradient = torch.zeros_like(self.vector)
        self._layers, self._gradients = self.layers(self.vector), self.layers(self._gradient)
        share = settings.regularization / (2 * training[2].sum() * training[1].shape[1])
        self.penalty = torch.tensor(share * np.concatenate(penalized), dtype=_DTYPE)

    def layers(self, vector: torch.Tensor) -> list[Tensors]:
        parts = vector.split(self.sizes)
        return [(parts[2 * index].view(shape), parts[2 * index + 1]) for index, shape in enumerate(self.shapes)]

    def _forward(self, rows: Tensors) -> tuple[float, torch.Tensor, list[torch.Tensor], list[torch.Tensor]]:
        """The error, its gradient by the outputs, each layer's inputs, and the hidden layers' sums."""
        (inputs, outputs, *row_weights), gain = rows, self.activation.gain
        values, sums = [inputs], []
        for weight, bias in self._layers[:-1]:
            sums.append(torch.addmm(bias[:, None], weight.T, values[-1], beta=gain, alpha=gain))
            values.append(self.activation.forward(sums[-1]))
        weight, bias = self._layers[-1]
        errors = torch.addmm(bias[:, None], weight.T, values[-1]).sub_(outputs)
        by_output = (errors * row_weights[0] if row_weights else errors) / errors.numel()
        return float(torch.sum(errors.mul_(by_output), dtype=torch.float64)) / 2, by_output, values, sums

    def error(self, rows: Tensors) -> float:
        return self._forward(rows)[0]

    def cost_and_gradient(self, rows: Tensors) -> tuple[float, torch.Tensor]:
        error, by_sums, values, sums = self._forward(rows)
        for at in reversed(range(len(self._layers))):
            torch.mm(values[at], by_sums.T, out=self._gradients[at][0])
            torch.sum(by_sums, 1, out=self._gradients[at][1])
            if at:
                by_sums = self.activation.backward(self._layers[at][0] @ by_sums, sums[at - 1], values[at])
        shrinking = self.penalty * self.vector
        penalty = float(torch.sum(shrinking * self.vector, dtype=torch.float64))
        return error + penalty, torch.add(self._gradient, shrinking, alpha=2)


def train_network(
    settings: Hyperparameters,
    training: WeightedRows,
    validation: WeightedRows | None,
    generator: np.random.Generator,
    on_checkpoint: OnCheckpoint,
) -> list[tuple[np.ndarray, np.ndarray]]:
    """The weight (fan in, fan out) and bias of each layer at the best checkpoint, for standardized rows."""
    network = _Network(settings, training, generator)
    rows = _tensors(training)
    held_out = validation and _tensors(validation)
    optimize = _lbfgs if settings.optimizer == "lbfgs" else _adam_alone
    best_cost, best_vector, stale = math.inf, None, 0
    with _one_thread():
        for iteration in optimize(network, rows, settings, generator):
            training_cost, validation_cost = network.error(rows), network.error(held_out) if held_out else None
            cost = training_cost if validation_cost is None else validation_cost
            if not math.isfinite(training_cost + cost):
                break
            on_checkpoint(Checkpoint(iteration, training_cost, validation_cost))
            stale = 0 if cost < best_cost else stale + 1
            if stale == 0:
                best_cost, best_vector = cost, network.vector.double()
            elif stale >= settings.patience:
                break
    if best_vector is None:
        raise DivergenceError(f"the network's cost is not finite. Lower learning_rate from {settings.learning_rate:g}.")
    return [(weight.numpy().copy(), bias.numpy().copy()) for weight, bias in network.layers(best_vector)]


def _tensors(rows: WeightedRows) -> Tensors:
    inputs, outputs, weights = rows
    unequal = [weights[:, None] / weights.mean()] if np.ptp(weights) else []
    return tuple(torch.tensor(np.ascontiguousarray(each.T), dtype=_DTYPE) for each in (inputs, outputs, *unequal))


@contextmanager
def _one_thread() -> Iterator[None]:
    """Sums in a fixed order, so that the weights do not depend on the number of cores."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with threadpool_limits(1):
            yield
    finally:
        torch.set_num_threads(threads)


def _adam(network: _Network, rows: Tensors, steps: int, rate: float, generator: np.random.Generator) -> Iterator[int]:
    """Kingma and Ba (2015). torch's optimizers take longer to import than a small network takes to train."""
    mean, square, count = torch.zeros_like(network.vector), torch.zeros_like(network.vector), rows[0].shape[1]
    for step in range(1, steps + 1):
        batch = torch.from_numpy(generator.choice(count, min(count, _BATCH_ROWS), replace=False))
        gradient = network.cost_and_gradient(tuple(each.index_select(1, batch) for each in rows))[1]
        mean.lerp_(gradient, 1 - _ADAM_DECAYS[0])
        square.lerp_(gradient.square_(), 1 - _ADAM_DECAYS[1])
        size = rate * (1 + math.cos(math.pi * (step - 1) / steps)) / 2 / (1 - _ADAM_DECAYS[0] ** step)
        network.vector.addcdiv_(mean, (square / (1 - _ADAM_DECAYS[1] ** step)).sqrt_().add_(_ADAM_EPSILON), value=-size)
        yield step


def _adam_alone(
    network: _Network, rows: Tensors, settings: Hyperparameters, generator: np.random.Generator
) -> Iterator[int]:
    steps = _ADAM_STEPS_PER_ITERATION * settings.max_iterations
    for step in _adam(network, rows, steps, settings.learning_rate, generator):
        if step % (_ADAM_STEPS_PER_ITERATION * _CHECKPOINT_ITERATIONS) == 0 or step == steps:
            yield step // _ADAM_STEPS_PER_ITERATION


def _lbfgs(
    network: _Network, rows: Tensors, settings: Hyperparameters, generator: np.random.Generator
) -> Iterator[int]:
    for _ in _adam(network, rows, _ADAM_START_STEPS, settings.learning_rate, generator):
        pass

    def cost_and_gradient(point: np.ndarray) -> tuple[float, np.ndarray]:
        network.vector.copy_(torch.from_numpy(point))
        cost, gradient = network.cost_and_gradient(rows)
        return cost, gradient.double().numpy()

    point = network.vector.double().numpy()
    points = descent(cost_and_gradient, point)
    for done in range(0, settings.max_iterations, _CHECKPOINT_ITERATIONS):
        wanted = min(_CHECKPOINT_ITERATIONS, settings.max_iterations - done)
        *_, point = passed = [point, *itertools.islice(points, wanted)]
        network.vector.copy_(torch.from_numpy(point))
        yield done + wanted
        if len(passed) <= wanted:
            return
