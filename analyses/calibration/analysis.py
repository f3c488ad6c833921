"""Bayesian updating of variables from observed outputs."""

import functools
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, PlainValidator, model_validator
from scipy import special, stats

from datagen.doubts.record import Doubt
from datagen.errors import InputError, unknown, within
from datagen.models.protocol import Columns, rows_of
from datagen.runs.batches import Progress
from datagen.settings import Number, Whole, listed, parse
from datagen.variables.joint import Variables
from datagen.variables.marginals import Discrete
from datagen.variables.variable import Variable

from ..analysis import Analysis, ColumnName
from ..collapses import AsValue, CollapseRule
from ..response import Response
from ..results import CONFIDENCE, Answer, Chart, Estimate, Result, Series
from .likelihood import EVERY_OUTPUT, Likelihood
from .markov_chains import MAX_R_HAT, Chains, highest_density_interval, run_chains
from .mixture_fit import fit_mixture
from .posterior import MixturePosterior
from .weighted_posterior import WeightedPosterior

_PRIOR_ROWS = 8192
_FEWEST_EFFECTIVE_ROWS = 400
_IMPLAUSIBLE = 1e-3
_MAX_KEPT_DRAWS = 4000


def _noise(given: Any) -> Variable | float:
    if isinstance(given, Mapping | Variable):
        variable = parse(Variable, given)
        if isinstance(variable.marginal, Discrete):
            raise InputError("the noise's sd must be continuous. Give a number, or use a lognormal.")
        if variable.marginal.low < 0:
            raise InputError("the noise's sd must be above 0. Add `low: 0`, or use a lognormal.")
        return variable
    if isinstance(given, bool) or not isinstance(given, int | float) or not 0 < given < np.inf:
        raise InputError(f"expected a number above 0 or a distribution, found {given!r}.")
    return float(given)


def _noises(given: Any) -> dict[str, Variable | float]:
    if not isinstance(given, Mapping) or "dist" in given:
        return {EVERY_OUTPUT: _noise(given)}
    noises = {}
    for name, value in given.items():
        with within(name):
            noises[name] = _noise(value)
    return noises


class Calibration(Analysis):
    """Each observation is the model's output plus independent normal noise, at one value of all variables.

    `noise_sd` is a number or a distribution, for all outputs or for each. `samples` is the effective sample
    size to reach.
    """

    figure_rank: ClassVar[int | None] = 6
    update: Annotated[list[str], BeforeValidator(listed)] = Field(min_length=1)
    observe: dict[ColumnName, Annotated[list[Number], BeforeValidator(listed), Field(min_length=1)]] = Field(
        min_length=1
    )
    noise_sd: Annotated[
        dict[str, Variable | float],
        PlainValidator(_noises, json_schema_input_type=float | Variable | dict[str, float | Variable]),
    ]
    samples: Whole = Field(default=4000, ge=_FEWEST_EFFECTIVE_ROWS, le=50_000)
    max_steps: Whole = Field(default=10_000, ge=16, le=100_000)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if set(self.noise_sd) not in ({EVERY_OUTPUT}, set(self.observe)):
            raise InputError(f"give one noise, or one for each of {', '.join(self.observe)}.", ("noise_sd",))
        if len(set(self.update)) < len(self.update):
            raise InputError("list each variable once.", ("update",))
        return self

    def formulas(self) -> dict[str, str]:
        return {f"observe {name}": f"`{name}`" for name in self.observe}

    def updated_variables(self) -> list[str]:
        return self.update

    def collapse_rule(self, variables: Variables) -> CollapseRule:
        """The specimen stood to be observed, so values at which it collapses have no likelihood."""
        return AsValue(np.nan)

    def check(self, response: Response) -> None:
        variables = response.variables
        if variables.posterior is not None:
            raise InputError("list all observations in one calibration.")
        for name in self.update:
            if name not in variables.random:
                raise InputError(unknown("random variable", name, variables.random), ("update",))
            if variables.random[name].holds_names:
                raise InputError(f"{name} holds names. Update a number, and choose by it in a step.", ("update",))

    def analyse(self, response: Response, seed: int, progress: Progress) -> Result:
        likelihood, generator = (
            Likelihood(response, self.update, self.observe, self.noise_sd),
            np.random.default_rng(seed),
        )
        prior = generator.standard_normal((_PRIOR_ROWS, likelihood.dimensions))
        predicted = likelihood.predicted(prior, searching=True)
        # Drawn without replacement, by likelihood, so that each mode starts with its share of the walkers.
        keys = likelihood.log(*predicted) + generator.gumbel(size=_PRIOR_ROWS)
        walkers, stands = max(96, 4 * likelihood.dimensions), np.isfinite(keys)
        if stands.sum() < walkers:
            raise InputError(
                f"the structure collapses in {_PRIOR_ROWS - stands.sum():,} of {_PRIOR_ROWS:,} draws from the priors, "
                "although it stood to be observed. Check the priors, and the constants of the test."
            )
        start = prior[np.argsort(-keys)[:walkers]]
        outputs, sds = (rows_of(each, np.flatnonzero(stands), _PRIOR_ROWS) for each in predicted)
        predicted = outputs, sds
        chains = run_chains(
            lambda points: likelihood.log(*likelihood.predicted(points, searching=True)),
            start,
            self.samples,
            self.max_steps,
            generator,
            progress,
        )
        kept = chains.draws[np.sort(generator.permutation(len(chains.draws))[:_MAX_KEPT_DRAWS])]
        fitted = likelihood.predicted(kept)
        conflicts = self._conflicts(predicted, fitted, kept)
        result = self._result(likelihood, chains, prior, conflicts)
        result.tables["posterior"] = pd.DataFrame(likelihood.columns(kept) | fitted[0])
        result.charts += [
            _densities(name, predicted[0][name], fitted[0][name]) for name in self.observe if name not in self.update
        ]
        if not stands.all():
            result.values["prior_collapsed_share"] = share = float(1 - stands.mean())
            result.method += f" The structure collapses in {100 * share:.3g} % of the prior, which is ruled out."
        result.posterior = self._posterior(likelihood, chains, seed)
        return result

    def _posterior(self, likelihood: Likelihood, chains: Chains, seed: int) -> MixturePosterior:
        variables = likelihood.response.variables
        priors = {name: variables.random[name] for name in self.update}
        shares, centres, factors = fitted = fit_mixture(chains.draws, chains.effective_rows.min(), seed)
        # The updated variables' own normal values are linear in the chains' coordinates.
        places = [list(variables.random).index(name) for name in self.update]
        linear = (likelihood.independent(np.eye(likelihood.dimensions)) @ variables.cholesky.T)[:, places]
        own_factors = np.linalg.cholesky(linear.T @ factors @ factors.transpose(0, 2, 1) @ linear)
        return MixturePosterior(
            priors,
            shares,
            centres @ linear,
            own_factors,
            functools.partial(WeightedPosterior, likelihood, priors, fitted, seed),
        )

    def _conflicts(
        self, prior: tuple[Columns, Columns], fitted: tuple[Columns, Columns], draws: np.ndarray
    ) -> list[str]:
        messages: list[str] = []
        for name, values in self.observe.items():
            below = special.ndtr((np.mean(values) - prior[0][name]) * np.sqrt(len(values)) / prior[1][name]).mean()
            squares = np.square(np.subtract.outer(fitted[0][name], values)).sum(axis=1) / fitted[1][name] ** 2
            if min(below, 1 - below) < _IMPLAUSIBLE / 2:
                low, high = np.quantile(prior[0][name], [0.001, 0.999])
                said = (
                    f"The prior can hardly produce the observed {name} of {np.mean(values):.4g}: it gives {low:.4g} to "
                    f"{high:.4g}. Check the observation, its unit, the model and the priors."
                )
                messages.append(Doubt("prior_conflict", said, name))
            elif stats.chi2.sf(squares, len(values)).mean() < _IMPLAUSIBLE:
                said = f"The observed {name} lies further from the updated model than `noise_sd` allows."
                messages.append(Doubt("noise_conflict", said, name))
        if not messages and stats.chi2.sf(np.square(draws).sum(axis=1), draws.shape[1]).mean() < _IMPLAUSIBLE / 10:
            said = "The prior can hardly produce these observations together. Check them, and the model."
            messages.append(Doubt("prior_conflict", said))
        return messages

    def _result(self, likelihood: Likelihood, chains: Chains, prior: np.ndarray, conflicts: list[str]) -> Result:
        before, after = likelihood.columns(prior), likelihood.columns(chains.draws)
        names, diagnosed = [*self.update, *likelihood.noises], [*likelihood.sampled, *likelihood.noises]
        posterior = {
            name: _summary(after[name])
            | {"r_hat": chains.r_hat[diagnosed.index(name)], "ess": chains.effective_rows[diagnosed.index(name)]}
            for name in names
        }
        priors = {name: _summary(before[name]) for name in names}
        r_hat, rows = chains.r_hat.max(), chains.effective_rows.min()
        converged = bool(r_hat <= MAX_R_HAT and rows >= _FEWEST_EFFECTIVE_ROWS)
        state = f"R-hat {r_hat:.3f}, effective sample size {rows:,.0f}"
        unsettled = f"The chains have not converged ({state}), so do not rely on the posterior. Raise `max_steps`."
        table = pd.DataFrame(
            {"variable": name, "prior_mean": priors[name]["mean"], "prior_sd": priors[name]["sd"], **posterior[name]}
            for name in names
        )
        return Result(
            {
                "posterior": posterior,
                "prior": priors,
                "converged": converged,
                "conflict": bool(conflicts),
                "r_hat": r_hat,
                "ess": rows,
            },
            [
                Answer(f"posterior of {name}", Estimate(row["mean"], row["low"], row["high"]), name)
                for name, row in posterior.items()
            ],
            f"Posterior by Markov chains of {chains.steps:,} steps: {state}. An interval is that of highest density.",
            {"summary": table},
            [_densities(name, before[name], after[name]) for name in names],
            conflicts if converged else [Doubt("chains_not_converged", unsettled), *conflicts],
            listed={"Prior and posterior": table},
        )


def _summary(draws: np.ndarray) -> dict[str, float]:
    low, high = highest_density_interval(draws, CONFIDENCE)
    return {"mean": float(draws.mean()), "sd": float(draws.std()), "low": low, "high": high}


def _densities(name: str, prior: np.ndarray, posterior: np.ndarray) -> Chart:
    series = []
    for label, draws in (("posterior", posterior), ("prior", prior)):
        low, high = np.quantile(draws, [0.0005, 0.9995])
        heights, edges = np.histogram(draws, 40, (low, high + 1e-9 * abs(high) + 1e-300), density=True)
        series.append(Series.histogram(edges, heights, label))
    return Chart(f"Updating of {name}", name, "probability density", series)
