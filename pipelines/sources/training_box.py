"""Where a surrogate's design lies, from its settings and the study's variables; and the domain that follows."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from datagen.errors import InputError, suggestion
from datagen.models.protocol import Model
from datagen.runs.box import Box
from datagen.variables.distributions import TAIL_SIGMAS
from datagen.variables.joint import Variables
from datagen.variables.marginals import Continuous, Discrete
from datagen.variables.variable import Variable
from surrogates.domain import Domain
from surrogates.sampled_region import Sphere

from ..study.surrogate_keys import SurrogateSpec

_KNOTS = np.linspace(-TAIL_SIGMAS, TAIL_SIGMAS, 209)
_ROWS_BEYOND_THE_SPHERE = 2  # so that one stray row does not vouch for all directions


def training_box(spec: SurrogateSpec, chain: Model, variables: Variables) -> Box:
    _check_names(spec, chain, variables)
    ranges: dict[str, tuple[float, float]] = {}
    levels: dict[str, list[Any]] = {}
    along, widened = {name: sorted(values) for name, values in spec.along.items() if values}, {}
    for name in chain.reads:
        given, variable = spec.inputs.get(name), variables.random.get(name)
        if name in along:
            ranges[name] = along[name][0], along[name][-1]
        elif isinstance(given, tuple):
            ranges[name] = given
        elif given or (variable and isinstance(variable.marginal, Discrete)):
            listed = levels[name] = sorted(set(given or variable.marginal.values.tolist()))  # type: ignore[union-attr]
            ranges[name] = (0.0, len(listed) - 1.0) if isinstance(listed[0], str) else (listed[0], listed[-1])
        elif variable:
            ranges[name] = _default_range(variable)
            if spec.design.spread == "variables" and variable.dist != "uniform":
                widened[name] = variable
        _check_text(name, name in ranges, isinstance(levels.get(name, [0])[0], str), chain)
    pairs = [pair for pair in variables.correlation if set(pair[:2]) <= widened.keys()]
    return Box(ranges, levels, Variables(widened, pairs) if widened else None, along)


def _check_names(spec: SurrogateSpec, chain: Model, variables: Variables) -> None:
    for key, names in (("inputs", spec.inputs), ("along", spec.along)):
        for name in names:
            if name not in chain.reads:
                message = f"no step under `of` reads a column {name!r}. {suggestion(name, chain.reads)}"
                raise InputError(message, (key, name))
    for name, bounds in spec.inputs.items():
        if bounds is None and name not in (*variables.random, *spec.along):
            raise InputError(f"{name} is no random variable, so it needs a range [low, high].", ("inputs", name))
        if bounds and name in spec.along:
            raise InputError(f"`along` gives the values of {name}. Remove its range.", ("inputs", name))
    for name, values in spec.along.items():
        if not values or len(values) < 2:
            raise InputError(f"give its values, as in {{{name}: {{from: 0, to: 120, step: 5}}}}.", ("along", name))


def _check_text(name: str, is_input: bool, holds_names: bool, chain: Model) -> None:
    if is_input and holds_names and name not in chain.text_inputs:
        raise InputError(f"{name} holds names, and the steps under `of` need a number for it.")
    if is_input and not holds_names and name in chain.text_inputs:
        raise InputError(f"{name} is a choice. List its names under `inputs`, or set one under `with`.")


def _real_ends(variable: Variable) -> tuple[bool, bool]:
    """Whether its distribution ends at a stated value, below and above."""
    marginal = variable.marginal
    assert isinstance(marginal, Continuous)
    is_bounded = marginal.is_bounded
    return is_bounded or variable.low == marginal.low, is_bounded or variable.high == marginal.high


def _default_range(variable: Variable) -> tuple[float, float]:
    marginal, (has_low, has_high) = variable.marginal, _real_ends(variable)
    assert isinstance(marginal, Continuous)
    low, high = marginal.from_normal(np.array([-TAIL_SIGMAS, TAIL_SIGMAS])).tolist()
    return marginal.low if has_low else low, marginal.high if has_high else high


def domain_of(box: Box, training: pd.DataFrame, fixed: Mapping[str, Sequence[Any]]) -> Domain:
    """The box, narrowed to the kinds, the times and the tails of widened distributions that the training rows reach."""
    ranges, sphere = dict(box.ranges), None
    kinds = {name: sorted(set(training[name])) for name in box.kinds}
    if box.widened is not None:
        for name, variable in box.widened.random.items():
            has_low, has_high = _real_ends(variable)
            low, high = float(training[name].min()), float(training[name].max())
            ranges[name] = ranges[name][0] if has_low else low, ranges[name][1] if has_high else high
        tables = {name: each.marginal.from_normal(_KNOTS).tolist() for name, each in box.widened.random.items()}
        sphere = Sphere(_KNOTS.tolist(), tables, np.linalg.inv(box.widened.cholesky).tolist())
        radii = np.sort(sphere.radii(training[list(tables)].drop_duplicates()))
        sphere = sphere._replace(radius=float(radii[max(len(radii) - 1 - _ROWS_BEYOND_THE_SPHERE, 0)]))
    ranges |= {name: (float(training[name].min()), float(training[name].max())) for name in box.along}
    along = {
        name: [at for at in places if ranges[name][0] <= at <= ranges[name][1]] for name, places in box.along.items()
    }
    levels = {name: values for name, values in box.levels.items() if name not in kinds}
    return Domain(
        ranges,
        levels,
        fixed,
        kinds=kinds,
        along=along,
        sphere=sphere if sphere and len(sphere.tables) > 1 else None,
    )
