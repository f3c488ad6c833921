"""A fitted estimator with the names, domain and record that make it usable on its own."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np
from scipy import special

from .blind_spots import CensoredRegion, CurveSteps
from .collapse import COLLAPSE, COLLAPSED, OutputBoundary
from .domain import Domain
from .families import family_name
from .families.base import Family
from .families.polynomial import PolynomialRegressor
from .forms.layout import Layout
from .kernels.blocks import in_slices
from .output_limits import OutputLimits
from .prediction_intervals import ErrorScale, bounds, local_bounds
from .reasons import Reason

ENDINGS = ("", "_low", "_high")


@dataclass(frozen=True)
class Base:
    """The surrogate of a cheaper model, with the `outputs` that serve and the `constants` that it is given."""

    name: str
    surrogate: "Surrogate"
    outputs: list[str]
    constants: Mapping[str, float | str] = field(default_factory=dict)

    def inputs_from(self, columns: Mapping[str, Any]) -> dict[str, Any]:
        rows = len(next(columns[name] for name in self.surrogate.inputs if name not in self.constants))
        return {
            name: np.full(rows, self.constants[name]) if name in self.constants else columns[name]
            for name in self.surrogate.inputs
        }


def estimator_inputs(domain: Domain, base: Base | None, columns: Mapping[str, Any]) -> np.ndarray:
    """What an estimator takes: the inputs as numbers, and then any base's predictions."""
    if base is None:
        return domain.encoded(columns)
    cheap = base.surrogate.predict(base.inputs_from(columns))
    return np.column_stack([domain.encoded(columns), *(cheap[name] for name in base.outputs)])


def layout_of(domain: Domain, base: Base | None) -> Layout:
    along = next((domain.encoded_names.index(name) for name in domain.along), None)
    return Layout(along, len(base.outputs) if base else 0)


@dataclass(frozen=True)
class Surrogate:
    """What the registry holds.

    Attributes
    ----------
    units
        The unit of each input and output, "" where it is not known.
    test
        `r2`, `rmse` and `max_error` of each output on the test rows, and the `coverage` of its interval there.
    source
        What it was trained on: the model's steps or the table, the data sets and the seed. It is a record, never run.
    warnings
        Doubts about the training data or the fit, to be passed on wherever the surrogate is used.
    half_widths
        Of each output's 95 % prediction interval, if it has one: see `prediction_intervals`.
    error_scale
        What gives each row its own half-width instead.
    limits
        Each output's bounds and range.
    base
        The surrogate that this one corrects.
    censored_region, curve_steps
        Where its rows cannot show an error.
    warning_records
        The kind, subject and counts of each of `warnings`. Earlier releases stored none.
    meanings
        What each of its "inputs" and "outputs" holds, as the steps that it was trained on declared it.
    boundaries
        Where its model collapses ("collapse") and where it gives no number ("no_result"), if runs showed that.
    """

    estimator: Family
    domain: Domain
    outputs: list[str]
    units: Mapping[str, str] = field(default_factory=dict)
    test: Mapping[str, Mapping[str, float | None]] = field(default_factory=dict)
    source: Mapping[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    half_widths: Mapping[str, float | None] = field(default_factory=dict)
    error_scale: ErrorScale | None = None
    limits: Mapping[str, OutputLimits] = field(default_factory=dict)
    base: Base | None = None
    censored_region: CensoredRegion | None = None
    curve_steps: CurveSteps | None = None
    warning_records: list[dict[str, Any]] | None = None
    meanings: Mapping[str, Mapping[str, Mapping[str, str]]] = field(default_factory=dict)
    boundaries: Mapping[str, OutputBoundary] = field(default_factory=dict)

    @property
    def inputs(self) -> list[str]:
        return list(self.domain.ranges)

    @property
    def family(self) -> str:
        return family_name(self.estimator)

    @property
    def polynomial(self) -> PolynomialRegressor | None:
        """The estimator, if a polynomial of `domain.encoded_names` is all there is to it."""
        return cast(PolynomialRegressor, self.estimator) if self.estimator.implements("equation") else None

    def equation(self) -> str:
        """A polynomial's lines for a `formula` step, with its bounds; empty for others, and for one that collapses."""
        if self.polynomial is None or COLLAPSE in self.boundaries:
            return ""
        lines = self.polynomial.equation(self.domain.encoded_names, self.outputs).split("\n")
        for at, name in enumerate(self.outputs, len(lines) - len(self.outputs)):
            label, _, formula = lines[at].rpartition(" = ")
            for function, bound in zip(("max", "min"), self._limits(name)[:2], strict=True):
                formula = formula if bound is None else f"{function}({formula}, {bound!r})"
            lines[at] = f"{label} = {formula}"
        return "\n".join(lines)

    def predict(self, columns: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """The outputs for columns of one length, matched by name. `violations` says which rows to doubt.

        They are the smooth outputs, which go on beyond a boundary. `with_collapses` takes them away there.
        """
        names = [*self.inputs, *(self.base.surrogate.inputs if self.base else ())]
        given = {name: np.atleast_1d(columns[name]) for name in names if name in columns or name in self.inputs}

        def of_block(rows: slice) -> np.ndarray:
            """Its inputs are put together while they are in cache."""
            block = {name: values[rows] for name, values in given.items()}
            is_plain = self.base is None and self.polynomial is not None
            inputs = self.domain.encoded(block, True) if is_plain else estimator_inputs(self.domain, self.base, block)
            return self.estimator.predict(inputs).reshape(len(inputs), -1)

        predicted = in_slices(of_block, len(given[names[0]]), len(self.outputs))
        by_output = zip(self.outputs, np.ascontiguousarray(predicted.T), strict=True)
        return {name: self._limits(name).clipped(values) for name, values in by_output}

    @property
    def boundary_columns(self) -> list[str]:
        """Those that `with_collapses` adds."""
        return [*[COLLAPSED] * (COLLAPSE in self.boundaries), *(f"{kind}_probability" for kind in self.boundaries)]

    def with_collapses(self, found: Mapping[str, np.ndarray], columns: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """The columns `found`, which are NaN where the structure collapses, and `boundary_columns`."""
        if not self.boundaries:
            return dict(found)
        inputs, found = self.domain.encoded(columns), dict(found)
        if COLLAPSE in self.boundaries:
            collapsed = self.boundaries[COLLAPSE].reserve(inputs) < 0
            found = {name: np.where(collapsed, np.nan, own) for name, own in found.items()} | {COLLAPSED: collapsed}
        chances = {f"{kind}_probability": special.ndtr(each.sigmas(inputs)) for kind, each in self.boundaries.items()}
        return found | chances

    def violations(
        self, columns: Mapping[str, Any], predicted: Mapping[str, np.ndarray], kinds: Collection[str] = (COLLAPSE,)
    ) -> dict[str, np.ndarray]:
        """For each way in which some rows or their predictions leave the domain, its description and their mask.

        Beyond a boundary of one of these `kinds` the outputs are not used, so only that boundary's ranges count.
        """
        found = self._smooth_violations(columns, predicted)
        for boundary in (self.boundaries[kind] for kind in kinds if kind in self.boundaries):
            beyond = boundary.reserve(self.domain.encoded(columns)) < 0
            ranges = {**self.domain.ranges, **boundary.record.get("ranges", {})}
            wider = replace(self.domain, ranges=ranges, support=None, sphere=None, narrower=())
            found = {reason: mask & ~beyond for reason, mask in found.items()}
            for reason, mask in wider.violations(columns).items():
                found[reason] = found.get(reason, False) | (mask & beyond)
        return {reason: mask for reason, mask in found.items() if mask.any()}

    def _smooth_violations(
        self, columns: Mapping[str, Any], predicted: Mapping[str, np.ndarray]
    ) -> dict[str, np.ndarray]:
        found = self.domain.violations(columns)
        if self.base is not None:
            inside = ~np.any([np.zeros(len(predicted[self.outputs[0]]), bool), *found.values()], axis=0)
            of_base = self.base.surrogate.domain.violations(self.base.inputs_from(columns))
            found |= {
                Reason.of(reason).after(f"for its base {self.base.name}, "): mask & inside
                for reason, mask in of_base.items()
            }
        for name in self.outputs:
            found |= self._limits(name).violations(name, predicted[name])
        return found

    def cautions(self, columns: Mapping[str, Any], predicted: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Other doubts about some predictions, each with the mask of their rows."""
        found = dict(pair for name in self.outputs for pair in self._limits(name).cautions(name, predicted[name]))
        if self.censored_region:
            reason = "nearly all similar runs were censored, so the prediction is extrapolated and may be far off"
            said = np.any([np.zeros(len(predicted[self.outputs[0]]), bool), *found.values()], axis=0)
            rows = self.censored_region.holds(estimator_inputs(self.domain, self.base, columns)) & ~said
            found[Reason(reason, "censored_prediction")] = rows
        if self.curve_steps:
            (along,) = self.domain.along
            for name, rows in zip(self.outputs, self.curve_steps.too_coarse(columns[along]).T, strict=True):
                reason = f"{name} bends too sharply to be interpolated between the runs' values of {along}"
                found[Reason(f"{reason}. Use finer steps", "coarse_curves", name)] = rows
        return {reason: mask for reason, mask in found.items() if mask.any()}

    def interval_cautions(self, with_intervals: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        found: dict[str, np.ndarray] = {}
        for name in self.outputs:
            found |= self._limits(name).interval_cautions(name, *(with_intervals[name + end] for end in ENDINGS[1:]))
        return {reason: mask for reason, mask in found.items() if mask.any()}

    def with_intervals(
        self, predicted: Mapping[str, np.ndarray], columns: Mapping[str, Any] | None = None
    ) -> dict[str, np.ndarray]:
        """Each output, followed by OUTPUT_low and OUTPUT_high, which are NaN if it has no interval.

        With the `columns` that were predicted from, each row has its own width; without them, all have the same.
        """
        values = np.column_stack([predicted[name] for name in self.outputs])
        if columns is None or self.error_scale is None:
            ends = bounds(self.estimator, [self.half_widths.get(name) for name in self.outputs], values)
        else:
            inputs = estimator_inputs(self.domain, self.base, columns)
            ends = local_bounds(self.estimator, self.error_scale, inputs, values)
        found: dict[str, np.ndarray] = {}
        for name, value, low, high in zip(self.outputs, values.T, ends[0].T, ends[1].T, strict=True):
            limits = self._limits(name)
            if limits.exact_up_to is not None:
                beyond = (value > limits.exact_up_to) & ~np.isnan(low)
                low, high = np.where(beyond, np.minimum(low, limits.exact_up_to), low), np.where(beyond, np.inf, high)
            found |= dict(zip((name + end for end in ENDINGS), (value, *map(limits.clipped, (low, high))), strict=True))
        return found if columns is None else self._widened(found, columns)

    def _widened(self, found: dict[str, np.ndarray], columns: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """The intervals, with what the blind spots leave open."""
        for index, name in enumerate(self.outputs):
            low, high = (found[name + end] for end in ENDINGS[1:])
            if self.curve_steps and not self.curve_steps.is_tested:
                error = self.curve_steps.at(columns[next(iter(self.domain.along))])[:, index]
                low, high = low - error, high + error
            if self.censored_region:
                inputs = estimator_inputs(self.domain, self.base, columns)
                is_open = self.censored_region.holds(inputs) & ~np.isnan(low)
                low = np.where(is_open, np.minimum(low, self.censored_region.bounds(inputs)), low)
                high = np.where(is_open, np.inf, high)
            found |= {
                name + end: self._limits(name).clipped(each) for end, each in zip(ENDINGS[1:], (low, high), strict=True)
            }
        return found

    def _limits(self, output: str) -> OutputLimits:
        return self.limits.get(output, OutputLimits())
