"""Training of the neural family: the only module that imports torch."""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import numpy as np
import torch

from ..errors import DivergenceError
from .base import Checkpoint, OnCheckpoint

_CHECKPOINT_ITERATIONS = 50
_ADAM_STEPS_PER_ITERATION = 4
_ADAM_START_STEPS = 200
_BATCH_ROWS = 128
_LBFGS_HISTORY = 50
_DTYPE = torch.float32

WeightedRows = tuple[np.ndarray, np.ndarray, np.ndarray]  # inputs, outputs and each row's weight
Tensors = tuple[torch.Tensor, ...]  # the same, without the weights if they are equal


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


class _Network:
    """The layers as views of one vector, which spares the optimizers a loop over tensors."""

    def __init__(self, settings: Hyperparameters, training: WeightedRows, generator: np.random.Generator) -> None:
        inputs = training[0].shape[1]
        self.shapes = list(itertools.pairwise([inputs, *[settings.width] * settings.depth, training[1].shape[1]]))
        self.activation = (
            torch.tanh if settings.activation == "tanh" else getattr(torch.nn.functional, settings.activation)
        )
        first, penalized = [], []
        for fan_in, fan_out in self.shapes:
            first += [generator.normal(0, fan_in**-0.5, fan_in * fan_out), generator.normal(0, 0.3, fan_out)]
            penalized += [np.ones(fan_in * fan_out), np.zeros(fan_out)]
        self.sizes = [len(part) for part in first]
        self.vector = torch.tensor(np.concatenate(first), dtype=_DTYPE, requires_grad=True)
        share = settings.regularization / (2 * training[2].sum() * training[1].shape[1])
        self.penalty = torch.tensor(share * np.concatenate(penalized), dtype=_DTYPE)

    def layers(self, vector: torch.Tensor) -> list[Tensors]:
        parts = vector.split(self.sizes)
        return [(parts[2 * index].view(shape), parts[2 * index + 1]) for index, shape in enumerate(self.shapes)]

    def error(self, rows: Tensors) -> torch.Tensor:
        values, outputs, *row_weights = rows
        for index, (weight, bias) in enumerate(self.layers(self.vector)):
            values = torch.addmm(bias, self.activation(values) if index else values, weight)
        if row_weights:
            return torch.mean(row_weights[0] * (values - outputs) ** 2) / 2
        return torch.nn.functional.mse_loss(values, outputs) / 2

    def cost(self, rows: Tensors) -> torch.Tensor:
        return self.error(rows) + torch.dot(self.penalty * self.vector, self.vector)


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
            with torch.no_grad():
                training_cost = float(network.error(rows))
                validation_cost = float(network.error(held_out)) if held_out else None
            cost = training_cost if validation_cost is None else validation_cost
            if not math.isfinite(training_cost + cost):
                break
            on_checkpoint(Checkpoint(iteration, training_cost, validation_cost))
            stale = 0 if cost < best_cost else stale + 1
            if stale == 0:
                best_cost, best_vector = cost, network.vector.detach().double().clone()
            elif stale >= settings.patience:
                break
    if best_vector is None:
        raise DivergenceError(f"the network's cost is not finite. Lower learning_rate from {settings.learning_rate:g}.")
    return [(weight.numpy().copy(), bias.numpy().copy()) for weight, bias in network.layers(best_vector)]


def _tensors(rows: WeightedRows) -> Tensors:
    inputs, outputs, weights = rows
    unequal = [weights[:, None] / weights.mean()] if np.ptp(weights) else []
    return tuple(torch.tensor(each, dtype=_DTYPE) for each in (inputs, outputs, *unequal))


@contextmanager
def _one_thread() -> Iterator[None]:
    """Sums in a fixed order, so that the weights do not depend on the number of cores."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def _adam(network: _Network, rows: Tensors, steps: int, rate: float, generator: np.random.Generator) -> Iterator[int]:
    optimizer = torch.optim.Adam([network.vector], lr=rate)
    count = len(rows[0])
    for step in range(steps):
        optimizer.param_groups[0]["lr"] = rate * (1 + math.cos(math.pi * step / steps)) / 2
        batch = torch.from_numpy(generator.choice(count, min(count, _BATCH_ROWS), replace=False))
        network.vector.grad = None
        network.cost(tuple(each[batch] for each in rows)).backward()
        optimizer.step()
        yield step + 1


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
    optimizer = torch.optim.LBFGS(
        [network.vector],
        history_size=_LBFGS_HISTORY,
        line_search_fn="strong_wolfe",
        tolerance_grad=0,
        tolerance_change=0,
    )
    # torch skips curvature updates below a fixed 1e-10, which stalls it once the cost is small; so magnify the cost.
    magnification = 1e6

    def closure() -> torch.Tensor:
        network.vector.grad = None
        cost = magnification * network.cost(rows)
        cost.backward()
        return cost

    for done in range(0, settings.max_iterations, _CHECKPOINT_ITERATIONS):
        iterations = min(_CHECKPOINT_ITERATIONS, settings.max_iterations - done)
        optimizer.param_groups[0].update(max_iter=iterations, max_eval=2 * iterations + 20)
        optimizer.step(closure)
        yield done + iterations
