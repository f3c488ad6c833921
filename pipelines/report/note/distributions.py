"""A variable's distribution, by the parameters that it was sampled with."""

import math
from collections.abc import Callable

from datagen.variables.distributions import Frozen
from datagen.variables.marginals import Discrete
from datagen.variables.variable import Variable

from ..wording import setting


def _of_lognormal(parent: Frozen) -> str:
    return f"its logarithm has μ {math.log(parent.median()):.5g} and σ {parent.args[0]:.5g}"


def _shape_and_scale(parent: Frozen) -> str:
    return f"shape {parent.args[0]:.5g}, scale {parent.kwds['scale']:.5g}"


_OWN_PARAMETERS: dict[str, Callable[[Frozen], str]] = {
    "lognormal": _of_lognormal,
    "gumbel": lambda parent: "for maxima, with location {:.5g} and scale {:.5g}".format(*parent.args),
    "gamma": _shape_and_scale,
    "weibull": _shape_and_scale,
    "beta": lambda parent: "shapes α {:.5g} and β {:.5g}".format(*parent.args),
}


def distribution(variable: Variable) -> str:
    """The mean and sd in these words are those before any truncation.

    Examples
    --------
    >>> distribution(Variable(dist="gumbel", mean=420, cov=0.3, low=0))
    'gumbel, mean 420, sd 126 (for maxima, with location 363.29 and scale 98.242), truncated below 0'
    """
    marginal = variable.marginal
    if isinstance(marginal, Discrete):
        pairs = zip(marginal.values, marginal.probabilities, strict=True)
        return "discrete: " + ", ".join(f"{setting(value)} (p {share:.5g})" for value, share in pairs)
    if variable.subtracted_from is not None:
        stated = Variable(**variable.model_dump(exclude_none=True, exclude={"subtracted_from"}))
        return f"{variable.subtracted_from:g} − X, where X is {distribution(stated)}"
    support = f"on {marginal.low:.6g} to {marginal.high:.6g}"
    if variable.dist in ("uniform", "triangular"):
        return f"{variable.dist} {support}" + ("" if variable.mode is None else f", most likely {variable.mode:.6g}")
    if parts := variable.components:
        shares = variable.probabilities or [1 / len(parts)] * len(parts)
        listed = (f"with p {share:.5g}, {distribution(part)}" for part, share in zip(parts, shares, strict=True))
        return f"mixture: [{']; ['.join(listed)}]{_truncation(variable)}"
    family, parent = variable.fit.family if variable.fit else variable.dist, marginal.parent
    words = f"{family} {support}" if family == "beta" else family
    words += f", fitted to {len(variable.data or ()):,} measurements" if variable.fit else ""
    words += f", mean {parent.mean():.6g}, sd {parent.std():.6g}"
    words += f" ({_OWN_PARAMETERS[family](parent)})" if family in _OWN_PARAMETERS else ""
    return words if family == "beta" else words + _truncation(variable)


def _truncation(variable: Variable) -> str:
    bounds = (("below", variable.low), ("above", variable.high))
    cuts = [f"{side} {bound:.6g}" for side, bound in bounds if bound is not None]
    return f", truncated {' and '.join(cuts)}" if cuts else ""
