"""A whole distribution from 1 + n (L − 1) runs: the ME-MDRM.

It follows "An unbiased method for probabilistic fire safety engineering, requiring a limited number of model
evaluations". The output is taken as a product of functions of one variable each, so its moments are products of
Gauss sums. The additive form takes it as a sum of them instead.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from datagen.doubts.record import Doubt, at_places
from datagen.doubts.weight import QUANTILE
from datagen.errors import InputError
from datagen.models.protocol import describe_row
from datagen.variables.joint import Variables
from datagen.variables.marginals import Discrete

from ..response import Response
from ..results import Chart, Estimate, Result, Series
from .additive import SumOfCuts
from .answers import answers
from .cuts import Cuts, Form, run_cuts
from .form_check import add_check, run_check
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


def me_mdrm(
    response: Response,
    of: str,
    probabilities: Sequence[float],
    order: int,
    points: int,
    seed: int,
    form: Form,
    check_runs: int,
) -> Result:
    cuts = run_cuts(response, of, points)
    check = run_check(response, cuts, of, check_runs)
    result = Result({"of": of, "method": "me_mdrm"}, [], "", {"runs": cuts.runs}, listed={"Runs": cuts.runs})
    if form == "additive":
        found = _add_sum(result, cuts, response.variables, probabilities)
    else:
        try:
            found = _add_product(result, cuts, probabilities, order, seed)
        except InputError as error:
            raise InputError(f"{error} {check.remedy(form, probabilities)}") from None
    result.method += (
        " The method gives no interval, and is exact only for a "
        f"{'sum' if form == 'additive' else 'product'} of functions of one variable each."
    )
    add_check(result, check, form, probabilities)
    if found is None:
        found = np.full(len(probabilities), cuts.centre)
        if result.values["assumption"] != "fails":
            result.warnings.append(
                Doubt("constant_output", f"{of} is the same in all runs, so it is reported as constant.", of)
            )
    elif beyond := [{QUANTILE: each} for each in probabilities if min(each, 1 - each) < _FURTHEST_TAIL * (1 - 1e-9)]:
        said = Doubt(
            "extrapolated_tail",
            f"Quantiles beyond {_FURTHEST_TAIL:g} lie outside the runs, and are extrapolated.",
            "quantiles",
        )
        result.warnings += at_places((said, at) for at in beyond)
    result.values["quantiles"] = {repr(key): Estimate(value) for key, value in zip(probabilities, found, strict=True)}
    result.answers = answers(of, result.values["mean"], result.values["sd"], result.values["quantiles"])
    return result


def _add_sum(result: Result, cuts: Cuts, variables: Variables, probabilities: Sequence[float]) -> np.ndarray | None:
    """Add the moments and curves of the additive form. Returns the quantiles, or None for a constant."""
    shift, sd = cuts.moments("additive")
    result.values |= {"mean": Estimate(cuts.centre + shift), "sd": Estimate(sd)}
    result.method = f"Distribution of {result.values['of']} by additive dimension reduction from {len(cuts.runs)} runs."
    if sd <= cuts.rounding("additive"):
        return None
    distribution = SumOfCuts(cuts, variables)
    _add_curves(result, distribution.table(_SHOWN_TAIL), "sum of the cuts")
    return distribution.quantiles(probabilities)


def _add_product(
    result: Result, cuts: Cuts, probabilities: Sequence[float], order: int, seed: int
) -> np.ndarray | None:
    """Add the moments and density of the product form. Returns the quantiles, or None for a constant."""
    of = result.values["of"]
    _refuse_change_of_sign(cuts, of)
    log_cuts = cuts.effect(cuts.values, "product")
    deviations = log_cuts - (log_cuts @ cuts.weights)[:, None]
    log_shift, log_sd = cuts.moments("product")
    scale = cuts.centre * np.exp(log_shift)

    def log_moment(exponents: np.ndarray) -> np.ndarray:
        return np.log1p(np.expm1(exponents[..., None, None] * deviations) @ cuts.weights).sum(axis=-1)

    first, second = log_moment(np.array([1.0, 2.0]))
    mean, log_variance = scale * np.exp(first), max(second - 2 * first, 0)
    result.values |= {"mean": Estimate(mean), "sd": Estimate(abs(mean) * np.sqrt(np.expm1(log_variance)))}
    result.method = f"Distribution of {of} by ME-MDRM of order {order} from {len(cuts.runs)} runs, with MDRM-G moments."
    if log_sd <= cuts.rounding("product"):
        return None
    ends = min(-_REACH_SD * log_sd, 1.2 * deviations.min()), max(_REACH_SD * log_sd, 1.2 * deviations.max())
    fit = fit_density(log_moment, *ends, log_sd, order, seed)
    return _add_fit(result, fit, stats.norm(first - log_variance / 2, np.sqrt(log_variance)), scale, probabilities)


def _refuse_change_of_sign(cuts: Cuts, of: str) -> None:
    if not cuts.keeps_sign:
        values = cuts.runs[of].to_numpy()
        row = int(np.argmax(np.sign(values) * np.sign(cuts.centre) <= 0))
        place = describe_row({name: cuts.runs[name].to_numpy() for name in cuts.names}, row)
        raise InputError(
            f"ME-MDRM's product form needs an output that is never 0 and keeps its sign, but {of} is "
            f"{cuts.centre:.4g} at the medians and {values[row]:.4g} at {place}."
        )


def _add_fit(
    result: Result, fit: EntropyFit, lognormal: stats.rv_continuous, scale: float, probabilities: Sequence[float]
) -> np.ndarray:
    """Add the density and its comparison with the lognormal, both of z = log(y / scale). Returns the quantiles."""
    way = 1 if scale > 0 else -1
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
        result.warnings.append(
            Doubt(
                "extrapolated_tail",
                "The fitted density does not die out in a tail. Try another `order`, or sample.",
                "density",
            )
        )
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
    _add_curves(result, table, "ME-MDRM")
    return found


def _add_curves(result: Result, table: pd.DataFrame, name: str) -> None:
    result.tables["cdf"] = table
    for title, column, label in (
        ("Density", "density", "probability density"),
        ("Cumulative distribution", "probability", "cumulative probability"),
    ):
        shown = table[table["probability"].between(1e-4, 1 - 1e-3)] if column == "density" else table
        series = [Series(shown["value"], shown[column], name)]
        if (lognormal := shown.get(f"lognormal_{column}")) is not None:
            series.append(Series(shown["value"], lognormal.clip(_SHOWN_TAIL / 10), "lognormal", "dashed"))
        result.charts.append(Chart(title, result.values["of"], label, series, log_y=column == "probability"))
