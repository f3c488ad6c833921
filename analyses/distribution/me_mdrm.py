"""A whole distribution from 1 + n (L − 1) runs: the ME-MDRM.

It follows "An unbiased method for probabilistic fire safety engineering, requiring a limited number of model
evaluations". The output is taken as a product of functions of one variable each, so its moments are products of
Gauss sums.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special, stats

from datagen.errors import InputError
from datagen.models.protocol import describe_row
from datagen.variables.marginals import Discrete

from ..response import Response
from ..results import Answer, Chart, Estimate, Result, Series
from .max_entropy import EntropyFit, fit_density

_REACH_SD = 10.0
_SIMILAR_AREA = 0.03  # the share of probability by which two densities may differ
_SIMILAR_SD = 0.15  # and their quantiles, in standard deviations
_FURTHEST_TAIL = 1e-3
_SHOWN_TAIL = 1e-5


def check_variables(response: Response) -> None:
    names, remedy = response.random_reads, "Sample with method: lhs."
    if not names:
        raise InputError("the output depends on no random variable.", ("of",))
    for name in names:
        if isinstance(response.variables.random[name].marginal, Discrete):
            raise InputError(f"ME-MDRM needs continuous variables, and {name} is discrete. {remedy}", ("method",))
    for pair in response.variables.dependent_pairs:
        if set(pair) & set(names):
            message = f"ME-MDRM needs independent variables, and {' and '.join(pair)} are correlated. {remedy}"
            raise InputError(message, ("method",))


def me_mdrm(response: Response, of: str, probabilities: Sequence[float], order: int, points: int, seed: int) -> Result:
    nodes, weights = special.roots_hermitenorm(points)
    weights /= weights.sum()
    runs, log_cuts = _run_cuts(response, of, nodes)
    median = float(runs[of].iloc[0])
    centres = log_cuts @ weights
    deviations = log_cuts - centres[:, None]
    scale, log_sd = median * np.exp(centres.sum()), float(np.sqrt((deviations**2 @ weights).sum()))

    def log_moment(exponents: np.ndarray) -> np.ndarray:
        return np.log1p(np.expm1(exponents[..., None, None] * deviations) @ weights).sum(axis=-1)

    first, second = log_moment(np.array([1.0, 2.0]))
    mean, log_variance = scale * np.exp(first), max(second - 2 * first, 0)
    sd = abs(mean) * np.sqrt(np.expm1(log_variance))
    result = Result(
        {"of": of, "method": "me_mdrm", "mean": Estimate(mean), "sd": Estimate(sd)},
        [Answer(f"mean of {of}", Estimate(mean), of), Answer("sd", Estimate(sd), of)],
        f"Distribution of {of} by ME-MDRM of order {order} from {len(runs)} runs, with MDRM-G moments. The method "
        "gives no interval, and is exact only for a product of functions of one variable each.",
        {"runs": runs},
        listed={"Runs": runs},
    )
    if log_sd < 1e-12:
        found = np.full(len(probabilities), median)
        result.warnings.append(f"{of} is the same in all runs, so it is reported as constant.")
    else:
        ends = min(-_REACH_SD * log_sd, 1.2 * deviations.min()), max(_REACH_SD * log_sd, 1.2 * deviations.max())
        fit = fit_density(log_moment, *ends, log_sd, order, seed)
        lognormal = stats.norm(first - log_variance / 2, np.sqrt(log_variance))
        found = _add_fit(result, fit, lognormal, scale, probabilities)
    result.values["quantiles"] = {repr(key): Estimate(value) for key, value in zip(probabilities, found, strict=True)}
    result.answers += [Answer(f"quantile {key}", value, of) for key, value in result.values["quantiles"].items()]
    return result


def _run_cuts(response: Response, of: str, nodes: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
    """The runs, and the logarithm of each cut over the run at the medians, of shape (variables, nodes)."""
    names, moved = response.random_reads, np.abs(nodes) > 1e-9
    axes = np.eye(len(response.variables.random))[[name in names for name in response.variables.random]]
    normal = np.vstack([0 * axes[0], *(np.outer(nodes[moved], axis) for axis in axes)])
    columns = response.variables.from_normal(normal)
    values = response(columns).outputs["of"]
    varied = {name: columns[name] for name in names}
    if (crossed := np.sign(values) * np.sign(values[0]) <= 0).any():
        row = int(np.argmax(crossed))
        raise InputError(
            f"ME-MDRM needs an output that is never 0 and keeps its sign, but {of} is {values[0]:.4g} at the medians "
            f"and {values[row]:.4g} at {describe_row(varied, row)}. Analyse its parts, such as resistance and load, "
            "or sample with method: lhs."
        )
    log_cuts = np.zeros((len(names), len(nodes)))
    log_cuts[:, moved] = np.log(values[1:] / values[0]).reshape(len(names), -1)
    return pd.DataFrame(varied | {of: values}), log_cuts


def _add_fit(
    result: Result, fit: EntropyFit, lognormal: stats.rv_continuous, scale: float, probabilities: Sequence[float]
) -> np.ndarray:
    """Add the density and its comparison with the lognormal, both of z = log(y / scale). Returns the quantiles."""
    of, way = result.values["of"], 1 if scale > 0 else -1
    of_size = np.array(probabilities) if scale > 0 else 1 - np.array(probabilities)
    found, assumed = scale * np.exp(fit.quantiles(of_size)), scale * np.exp(lognormal.ppf(of_size))
    area = float(np.trapezoid(np.abs(fit.density - lognormal.pdf(fit.z)), fit.z) / 2)
    similar = area < _SIMILAR_AREA and (np.abs(found - assumed) < _SIMILAR_SD * result.values["sd"].value).all()
    result.values |= {
        "scale": scale,
        "exponents": fit.exponents.tolist(),
        "coefficients": fit.coefficients.tolist(),
        "lognormal": {"difference": area, "quantiles": dict(zip(map(repr, probabilities), assumed, strict=True))},
        "recommendation": "lognormal" if similar else "me_mdrm",
    }
    verdict = "it may stand in for the fit" if similar else "use the ME-MDRM density, and not the lognormal"
    result.method += (
        f" The lognormal of the same mean and sd places {100 * area:.2g} % of the probability elsewhere, and its "
        f"quantiles differ by up to {np.abs(found - assumed).max(initial=0):.3g}. Recommendation: {verdict}."
    )
    if not fit.decays:
        result.warnings.append("The fitted density does not die out in a tail. Try another `order`, or sample.")
    if any(min(each, 1 - each) < _FURTHEST_TAIL * (1 - 1e-9) for each in probabilities):
        result.warnings.append(f"Quantiles beyond {_FURTHEST_TAIL:g} lie outside the runs, and are extrapolated.")
    tails, y = fit.tails(), scale * np.exp(fit.z)
    table = pd.DataFrame(
        {
            "value": y,
            "probability": tails[0] if scale > 0 else tails[1],
            "density": fit.density / np.abs(y),
            "lognormal_probability": lognormal.cdf(fit.z) if scale > 0 else lognormal.sf(fit.z),
            "lognormal_density": lognormal.pdf(fit.z) / np.abs(y),
        }
    )[np.minimum(*tails) > _SHOWN_TAIL][:: 4 * way]
    result.tables["cdf"] = table
    for title, column, label in (
        ("Density", "density", "probability density"),
        ("Cumulative distribution", "probability", "cumulative probability"),
    ):
        shown = table[table["probability"].between(1e-4, 1 - 1e-3)] if column == "density" else table
        series = [
            Series(shown["value"], shown[column], "ME-MDRM"),
            Series(shown["value"], shown[f"lognormal_{column}"].clip(_SHOWN_TAIL / 10), "lognormal", "dashed"),
        ]
        result.charts.append(Chart(title, of, label, series, log_y=column == "probability"))
    return found
