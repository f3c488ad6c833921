"""The annual failure probability of a building's designs. Those that differ only in rating or rates share a sample."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from datagen.by_hand.batches import together
from datagen.models.formula import Formula
from datagen.models.protocol import Evaluation

from ..analysis import FEWEST_RUNS
from ..curve_charts import AXIS_LABELS
from ..grids import groups
from ..rare_events.probabilities import Probabilities
from ..response import CRASHED, NO_RESULT, Response
from ..results import TAIL, Result
from ..risk.fire_rates import fire_rates
from ..risk.sample import FireSample
from ..verification.blind_spots import BlindSpots, missed_jump_share
from ..verification.probability import Verified
from ..verification.true_runs import Runs

_FIRST_SAMPLES, _MOST_GROWTH = 50_000, 4


class BuildingDesigns:
    """`settings` has a row for each design. A rating is a constant that only the limit state reads, and adds to it."""

    def __init__(
        self, response: Response, limit_state: str, rate_formula: str | None, settings: pd.DataFrame, seed: int
    ) -> None:
        settings, self.seed = settings.reset_index(drop=True), seed
        models = [each.model for each in (response, response.truth) if each and each.model]
        model_reads, formula = {name for model in models for name in model.reads}, Formula(limit_state)
        names = [str(name) for name in settings]
        ratings = [name for name in names if name not in model_reads and name in formula.added_names]
        self.levels = settings[ratings].sum(axis="columns").to_numpy(float)
        rows = settings.to_dict("records")
        self.rates = np.array([fire_rates(response.variables, rate_formula, row) for row in rows])
        self.groups: list[tuple[np.ndarray, FireSample]] = []
        for group in groups(settings, [name for name in names if name in {*model_reads, *formula.inputs} - {*ratings}]):
            places = group.index.to_numpy()
            shares = np.mean(self.rates[places] / self.rates[places].sum(axis=1, keepdims=True), axis=0)
            setting = dict(group.iloc[0]) | dict.fromkeys(ratings, 0.0)
            sample = FireSample(response, self._severity, shares, setting, seed)
            self.groups.append((places, sample))

    def _severity(self, found: Evaluation) -> np.ndarray:
        """The rating that a fire takes. A collapse, or a run without a result, counts the same at every rating."""
        severity = -found.outputs["limit_state"]
        beyond = np.where(severity > 0, self.levels.max() + 1, self.levels.min() - 1)
        is_lost = found.flags.get(NO_RESULT, False) | found.flags.get(CRASHED, False)
        return np.where(is_lost if found.collapsed is None else is_lost | found.collapsed, beyond, severity)

    def estimate(self, cov: float, max_samples: int, focus: Callable[[Probabilities], np.ndarray]) -> Probabilities:
        """Samples until the designs in `focus` meet the `cov`."""
        together(functools.partial(sample.extend, min(_FIRST_SAMPLES, max_samples)) for _, sample in self.groups)
        while True:
            found, has_grown = self._probabilities(), False
            wanted = focus(found)
            for places, sample in self.groups:
                shortfall = np.max(found.cov[np.intersect1d(places, wanted)], initial=0) ** 2 / cov**2
                count = int(sample.counts.sum())
                if shortfall > 1 and count < max_samples:
                    sample.extend(min(int(count * min(1.2 * shortfall - 1, _MOST_GROWTH)) + 1, max_samples - count))
                    has_grown = True
            if not has_grown:
                return found

    def _probabilities(self) -> Probabilities:
        """Designs of one sample are correlated: a fire that exceeds the higher level exceeds the lower one too."""
        count = len(self.levels)
        bounds, covariance, (outside, flagged) = np.empty((3, count)), np.zeros((count, count)), np.empty((2, count))
        by_side = np.empty((2, count))
        for places, sample in self.groups:
            levels, rates = self.levels[places], self.rates[places]
            distinct, kinds = np.unique(rates, axis=0, return_inverse=True)
            for kind, own in enumerate(distinct):
                bounds[:, places[kinds == kind]] = sample.rate_above(levels[kinds == kind], own)
            for shares, own, rows in zip(sample.exceeding(levels).T, rates.T, sample.counts, strict=True):
                both = np.minimum.outer(shares, shares) - np.outer(shares, shares)
                covariance[np.ix_(places, places)] += np.outer(own, own) * both / rows
            outside[places] = list(map(sample.outside_rate, levels, rates))
            flagged[places] = rates @ sample.flagged_shares
            by_side[:, places] = sample.flagged_rates(levels, rates)
        outside = np.divide(outside, bounds[0], out=np.zeros(count), where=bounds[0] > 0)
        return Probabilities(
            ["monte_carlo"] * count, bounds[0], bounds[1], bounds[2], covariance, outside, [], flagged, *by_side
        )

    def verified(self, uncorrected: Probabilities, wanted: np.ndarray, runs: int) -> Verified:
        """The samples that hold `wanted` designs share the runs, which go near those designs' ratings."""
        served = [(places, sample) for places, sample in self.groups if np.isin(places, wanted).any()]
        served = served[: runs // FEWEST_RUNS]

        def checked(number: int, places: np.ndarray, sample: FireSample) -> np.ndarray:
            levels = np.unique(self.levels[np.intersect1d(places, wanted)])
            generator = np.random.default_rng([self.seed, 1, number])
            check = sample.verify(runs // len(served), lambda _: list(levels), generator)
            return np.median(levels) + np.array([-sample.values[check.rows], check.truth])

        margins = together(functools.partial(checked, number, *each) for number, each in enumerate(served))
        chosen, found = np.sort(np.concatenate([places for places, _ in served])), self._probabilities()
        sd = (found.high - found.low)[chosen] / 2 / -special.ndtri(TAIL)
        sampling = found.covariance[np.ix_(chosen, chosen)]
        found = replace(
            found,
            methods=found.methods[: len(chosen)],
            covariance=sampling + np.diag(np.maximum(sd**2 - np.diag(sampling), 0)),  # flips count as independent
            outside_share=np.zeros(len(chosen)),
            flagged_probability=np.nan,
            flagged_safe=np.nan,
            flagged_failing=np.nan,
            **{name: getattr(found, name)[chosen] for name in ("pf", "low", "high")},
        )
        unseen = max(sample.unseen_share for _, sample in served) * self.rates[chosen].sum(axis=1)
        seeming, true = np.hstack(margins)
        blind = BlindSpots(unseen, float(unseen.max()), missed_jump_share(len(true) // len(served)))
        record = Runs(np.empty((len(true), 0)), np.zeros(len(true), int), seeming, true, np.zeros(len(true)))
        return Verified(chosen, found, uncorrected, blind, False, record)


def make_annual(result: Result, fire_rates: list[float | None]) -> None:
    """Say that its Pf is the annual one. `fire_rates` are the building's at each optimum."""
    result.method += " Pf and β are those of the whole building in a year."
    result.answers = [each._replace(label=each.label.replace("Pf at", "annual Pf at")) for each in result.answers]
    result.charts = [
        replace(chart, y_label=f"annual {chart.y_label}") if chart.y_label == AXIS_LABELS["pf"] else chart
        for chart in result.charts
    ]
    result.quantities = [
        each._replace(leverage=each.leverage * rate, tail=(each.estimate.value or 0) / rate) if rate else each
        for each, rate in zip(result.quantities, fire_rates, strict=True)
    ]
    for entry, rate in zip(result.values["scenarios"], fire_rates, strict=True):
        entry["fire_rate"] = rate
    result.values |= {"fire_rate": fire_rates[0]} if len(fire_rates) == 1 else {}
