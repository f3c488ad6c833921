"""The design with the lowest lifetime cost: Eq. 4 and 5 of Chaudhary, Gernay and Van Coile."""

import functools
import itertools
from collections.abc import Callable, Iterable
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, InstanceOf, model_validator

from datagen.doubts.kind import SERIOUS_REACH
from datagen.doubts.record import at_places
from datagen.doubts.weight import DERIVED, Weight, Where
from datagen.errors import InputError, suggestion, within
from datagen.models.declaration import Method
from datagen.models.formula import Formula
from datagen.models.protocol import Model
from datagen.runs.batches import Progress, run_rows
from datagen.settings import Number, listed
from datagen.variables.building import Building
from datagen.variables.joint import Variables

from ..analysis import FormulaText
from ..collapses import CollapseRule, Failure
from ..grids import (
    ESTIMATE_COLUMNS,
    MAX_CURVE_SETTINGS,
    MAX_GRID_SETTINGS,
    Grid,
    columns_of,
    groups,
    label,
    product,
    refuse_random,
    size,
)
from ..rare_events.probabilities import Probabilities
from ..reliability.limit_state_analysis import LimitStateAnalysis
from ..reliability.parallel_curves import solved
from ..reliability.probability_tables import Check, places, verified_frame, where
from ..response import Response
from ..results import Result
from ..risk.fire_rates import fire_rates, rate_reads, rate_warnings, total_floor_area_m2
from ..verification.probability import Verified
from .building import BuildingDesigns, make_annual
from .optimum import LifetimeCost, contenders, verified_optimum
from .result import cost_result

_CLEAR_SAVING = 0.05
_SWITCH = ("sprinklers", {0, 1})  # nothing lies beyond its ends
_RULES: dict[str, tuple[str, Callable[[np.ndarray], np.ndarray]]] = {
    "investment": ("a finite number", np.isfinite),
    "failure_cost": ("0 or more", lambda values: values >= 0),
    "fire_rate": ("0 or more", lambda values: values >= 0),
    "discount_rate": ("above 0 and below 1, as 0.02 for 2 %", lambda values: (values > 0) & (values < 1)),
    "obsolescence_rate": ("from 0 to below 1, as 0.02 for 2 %", lambda values: (values >= 0) & (values < 1)),
}


class Cost(LimitStateAnalysis):
    """Minimizes K = investment · (1 + ω / γ) + failure_cost · λ · Pf / γ over `design`, in each of `scenarios`.

    λ, γ and ω are the yearly `fire_rate`, `discount_rate` and `obsolescence_rate`. All five are formulas of the design,
    the scenario and constants. `cov` is the target at each optimum. `derived` is a model to evaluate there.
    For a building, which is also what no `fire_rate` means, Pf is the annual one and stands for λ · Pf.
    """

    figure_rank: ClassVar[int | None] = 2
    design: Grid = Field(min_length=1)
    investment: FormulaText
    failure_cost: Annotated[list[FormulaText], BeforeValidator(listed)] = Field(min_length=1)
    fire_rate: FormulaText | None = None
    discount_rate: FormulaText
    obsolescence_rate: FormulaText = "0"
    scenarios: Grid = Field(default={})
    max_pf: Number = Field(default=1, gt=0, le=1)
    cov: Number = Field(default=0.02, gt=0, lt=1)
    derived: InstanceOf[Model] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if both := self.design.keys() & self.scenarios.keys():
            raise InputError(f"{min(both)} cannot be both a design variable and part of a scenario.", ("scenarios",))
        if len(set(self.failure_cost)) < len(self.failure_cost):
            raise InputError("list each failure cost once.", ("failure_cost",))
        if size(self.design) > MAX_CURVE_SETTINGS:
            raise InputError(f"there may be {MAX_CURVE_SETTINGS:,} designs, not {size(self.design):,}.", ("design",))
        if size(self.design) * size(self._case_axes) > MAX_GRID_SETTINGS:
            raise InputError(f"designs times scenarios may be at most {MAX_GRID_SETTINGS:,}.", ("scenarios",))
        return self

    @property
    def _case_axes(self) -> dict[str, list[Any]]:
        return self.scenarios | ({"failure_cost": self.failure_cost} if len(self.failure_cost) > 1 else {})

    @property
    def takes_a_building(self) -> bool:
        return True

    def _is_of_building(self, variables: Variables) -> bool:
        return self.fire_rate is None or isinstance(variables, Building)

    def collapse_rule(self, variables: Variables) -> CollapseRule:
        """A building's ratings are added to the limit state afterwards, and add nothing to a reserve."""
        return Failure(follows_reserve=not self._is_of_building(variables))

    def supplied(self) -> list[str]:
        return [*self.design, *self.scenarios]

    def setting_names(self) -> list[str]:
        return list(self.scenarios)

    @property
    def _axes(self) -> dict[str, list[float]]:
        return self.design | self.scenarios

    def targets(self) -> list[str]:
        return [*super().targets(), *[f"only designs with Pf ≤ {self.max_pf:g}"] * (self.max_pf < 1)]

    def equations(self) -> tuple[Method, ...]:
        rate = "λ: each compartment's own rate" if self.fire_rate is None else f"λ = {self.fire_rate}"
        lines = (
            "K = C · (1 + ω / γ) + D · λ · Pf / γ",
            f"C = {self.investment}",
            f"D = {' or '.join(self.failure_cost)}",
            rate,
            f"γ = {self.discount_rate}",
            f"ω = {self.obsolescence_rate}",
        )
        remark = (
            "C is the investment and D the cost of a failure. λ, γ and ω are the yearly rates of fires, discounting "
            "and obsolescence. For a building, λ · Pf is summed over its compartments, and is given as the annual Pf."
        )
        cost = Method("Lifetime cost", "Chaudhary, Gernay and Van Coile, Eq. 4 and 5", lines, remark)
        return (*super().equations(), cost)

    def other_models(self) -> list[Model]:
        return [self.derived] if self.derived else []

    def other_reads(self) -> set[str]:
        texts = [self.investment, *self.failure_cost, self.fire_rate or "0", self.discount_rate, self.obsolescence_rate]
        names = {name for text in texts for name in Formula(text).inputs} | super().other_reads()
        of_rates = rate_reads(self.fire_rate) if self.fire_rate is None else set(Formula(self.fire_rate).inputs)
        return names - self.design.keys() | of_rates  # a design that only costs money deserves its warning

    def check(self, response: Response) -> None:
        variables = response.variables
        if self._is_of_building(variables):
            self._check_building(variables)
        else:
            super().check(response)
        for case in product(self._case_axes).to_dict("index").values():
            cost = self._lifetime_cost(case, product(self.design), variables)
        if self.derived is not None:
            with within("derived"):
                self.derived.require([*variables.constants, *self.supplied()])
                _refuse_result_columns(self.derived.outputs or (), self._optimum_columns(case, cost))

    def _optimum_columns(self, case: dict[str, Any], cost: LifetimeCost) -> list[str]:
        """Those that the table of optima will have, whatever the probabilities are."""
        designs = product(self.design)
        zero = np.zeros(len(designs))
        found = Probabilities([""] * len(zero), zero, zero, zero, np.diag(zero), zero)
        frame = verified_frame(found, None) if self.wants_truth else found.frame()
        return [*case, *self._optimum(_curve(case, designs, cost, frame), cost, found, None)]

    def _check_building(self, variables: Variables) -> None:
        if self.method not in ("auto", "monte_carlo"):
            raise InputError("a building's fires are sampled by Monte Carlo. Remove this.", ("method",))
        differs = variables.differs if isinstance(variables, Building) else []
        for name in set(differs) & set(self.supplied()) - {"sprinklers"}:
            raise InputError(f"{name} differs between the compartments, so this analysis cannot also set it.")
        refuse_random([name for name in self.supplied() if name not in differs], variables)
        read = rate_reads(self.fire_rate)
        axes = {name: own if name in read else own[:1] for name, own in (self.design | self.scenarios).items()}
        for setting in product(axes).to_dict("index").values():
            fire_rates(variables, self.fire_rate, setting)

    def analyse(self, response: Response, seed: int, progress: Progress) -> Result:
        designs, names = product(self.design), list(self._case_axes)
        # Cases that differ only in what the limit state does not read share their probabilities.
        is_building = self._is_of_building(response.variables)
        read = {
            *response.reads,
            *(response.truth or response).reads,
            *(rate_reads(self.fire_rate) if is_building else ()),
        }
        physical = [name for name in self.scenarios if name in read]
        sharing = groups(product(self._case_axes), physical)
        curves, optima, warnings, may_be_cheaper = {}, {}, [], {}
        costs_of_groups, work = [], []
        for number, (group, runs) in enumerate(zip(sharing, self.runs_of_curves(response, len(sharing)), strict=True)):
            costs = [self._lifetime_cost(case, designs, response.variables) for case in group.to_dict("records")]
            settings, seeds = designs.assign(**group[physical].iloc[0]), (seed, seed + number)
            costs_of_groups.append(costs)
            work.append(functools.partial(self._estimated, settings=settings, costs=costs, seeds=seeds, runs=runs))
        estimates = solved(work, response, progress)
        for group, costs, (found, verified) in zip(sharing, costs_of_groups, estimates, strict=True):
            warnings += [
                (text, places(group, physical)[0]) for text in (verified.found if verified else found).warnings
            ]
            frame = found.frame() if response.truth is None else verified_frame(found, verified)
            for (index, case), cost in zip(group.to_dict("index").items(), costs, strict=True):
                curves[index] = _curve(case, designs, cost, frame)
                optima[index] = case | self._optimum(curves[index], cost, found, verified)
                may_be_cheaper[index] = _flags_hide_a_cheaper(curves[index], cost, optima[index]["lifetime_cost"])
        order = sorted(curves)
        table = pd.DataFrame([optima[index] for index in order])
        derived, derived_warnings = self._derive(table, response.variables)
        all_curves = pd.concat([curves[index] for index in order], ignore_index=True)
        result = cost_result(all_curves, table, self.design, self._case_axes, derived, response.runs)
        result.warnings = [
            *self._doubts_about_optima(table, names, np.array([may_be_cheaper[index] for index in order])),
            *self.doubts(self._beside_own_design(table, curves).dropna(subset="pf"), names),
            *at_places(warnings),
            *derived_warnings,
        ]
        if is_building:
            own = table[self.supplied()].dropna().to_dict("index")
            rates = {index: fire_rates(response.variables, self.fire_rate, at).sum() for index, at in own.items()}
            make_annual(result, [rates.get(index) for index in table.index])
            result.warnings += rate_warnings(response.variables, self.fire_rate, self.supplied())
        return result

    def _estimated(
        self, response: Response, settings: pd.DataFrame, costs: list[LifetimeCost], seeds: tuple[int, int], runs: int
    ) -> tuple[Probabilities, Verified | None]:
        focus, wanted = functools.partial(_optima, costs), functools.partial(contenders, costs)
        if not self._is_of_building(response.variables):
            return self.curve(response, settings, seeds, runs, focus, wanted)
        building = BuildingDesigns(response, self.limit_state, self.fire_rate, settings, seeds[0])
        found = building.estimate(self.cov, self.max_samples, focus)
        return found, building.verified(found, wanted(found), runs) if runs else None

    def _lifetime_cost(self, case: dict[str, Any], designs: pd.DataFrame, variables: Variables) -> LifetimeCost:
        known = variables.constants | {name: case[name] for name in self.scenarios} | columns_of(designs)
        terms = {"fire_rate": np.ones(len(designs))} if self._is_of_building(variables) else {}
        if terms and (area_m2 := total_floor_area_m2(variables)) is not None:
            known = {"total_floor_area_m2": area_m2} | known
        for key, (rule, holds) in _RULES.items():
            if key in terms:
                continue
            formula = Formula(case.get(key, self.failure_cost[0]) if key == "failure_cost" else getattr(self, key))
            for name in formula.inputs:
                if name not in known:
                    hint = "It is random; use its mean." if name in variables.random else suggestion(name, known)
                    if isinstance(variables, Building) and name in variables.differs:
                        hint = "It differs between the compartments. For their area, there is total_floor_area_m2."
                    raise InputError(f"{name!r} is no design variable, scenario or constant. {hint}", (key,))
            with np.errstate(all="ignore"):
                values = terms[key] = np.broadcast_to(formula(known), len(designs))
            if (bad := ~(np.isfinite(values) & holds(values))).any():
                place = label(case | dict(designs.iloc[np.argmax(bad)]), [*case, *self.design])
                raise InputError(f"this must be {rule}, but is {values[np.argmax(bad)]:g} at {place}.", (key,))
        return LifetimeCost(
            terms["investment"] * (1 + terms["obsolescence_rate"] / terms["discount_rate"]),
            terms["failure_cost"] * terms["fire_rate"] / terms["discount_rate"],
            self.max_pf,
        )

    def _optimum(
        self, curve: pd.DataFrame, cost: LifetimeCost, found: Probabilities, verified: Verified | None
    ) -> dict[str, Any]:
        """The cheapest row of a curve, with each design variable's range among its rivals; NaN if there is none."""
        best = uncorrected = cost.cheapest(found)
        rivals, is_doubtful = cost.rivals(found), False
        if verified is not None:
            best, rivals, is_doubtful = verified_optimum(cost, verified)
        # No row has the label -1, so that gives one of NaN.
        rows = curve.drop(columns=list(self._case_axes)).reindex(
            [-1 if at is None else at for at in (best, uncorrected)]
        )
        row = dict(rows.iloc[0])
        if "verified" in curve:
            row |= {f"uncorrected_{name}": rows[name].iloc[1] for name in self.design}
            row |= {f"uncorrected_{name}": rows[f"uncorrected_{name}"].iloc[1] for name in ESTIMATE_COLUMNS}
            row |= {"verified": verified is not None, "rival_unverified": is_doubtful}
        return row | self._ranges(row, curve.iloc[:0] if best is None else curve[rivals])

    def _beside_own_design(self, optima: pd.DataFrame, curves: dict[Any, pd.DataFrame]) -> pd.DataFrame:
        """With the surrogate's Pf at the verified optimum, not at its own, so that the two can be compared."""
        if "verified" not in optima:
            return optima
        names, columns = list(self.design), [f"uncorrected_{name}" for name in ESTIMATE_COLUMNS]
        rows = [optima.loc[[index], names].merge(curves[index], "left", names)[columns] for index in optima.index]
        return optima.assign(**pd.concat(rows).set_axis(optima.index))

    def _ranges(self, row: dict[str, Any], rivals: pd.DataFrame) -> dict[str, Any]:
        ranges: dict[str, Any] = {}
        for name in self.design:
            ranges |= {f"{name}_low": rivals[name].min(), f"{name}_high": rivals[name].max()}
        ends = [
            (row[name], (min(values), max(values)))
            for name, values in self.design.items()
            if len(values) > 1 and (name, {*values}) != _SWITCH
        ]
        return ranges | {"on_bound": any(value in bounds for value, bounds in ends)}

    def _derive(self, optima: pd.DataFrame, variables: Variables) -> tuple[list[str], list[str]]:
        """Add the outputs of `derived` to `optima`. Returns their names, and warnings."""
        rows = optima.dropna(subset="pf")
        if self.derived is None or rows.empty:
            return [], []
        constants = {name: np.full(len(rows), value) for name, value in variables.constants.items()}
        with within("derived"):
            evaluation, tally = run_rows(self.derived, constants | columns_of(rows[self.supplied()]), len(rows))
            if tally.collapsed:
                raise InputError("the structure collapses at an optimum, so these steps have no value there.")
            _refuse_result_columns(evaluation.outputs, list(optima))
            for name, values in evaluation.outputs.items():
                optima.loc[rows.index, name] = values
        cases = [at | {DERIVED: True} for at in places(rows, list(self._case_axes))]
        return list(evaluation.outputs), [
            each.through("derived").with_weight(
                Weight(where=Where.of(itertools.compress(cases, evaluation.flags[each.flag])))
            )
            for each in tally.warnings()
            if each.flag
        ]

    def _doubts_about_optima(self, optima: pd.DataFrame, names: list[str], may_be_cheaper: np.ndarray) -> list[str]:
        cap = f"max_pf of {self.max_pf:g}"
        checks = [
            Check(
                "no_optimum",
                optima["pf"].isna(),
                lambda row: f"There is no optimum: no design is known to meet the {cap}.",
            ),
            Check(
                "optimum_on_bound",
                optima["on_bound"],
                lambda row: (
                    f"The optimum, {label(row, list(self.design))}, lies on a bound of `design`. "
                    "A cheaper one may lie beyond it."
                ),
            ),
            Check(
                "optimum_near_cap",
                optima["pf_high"] > self.max_pf,
                lambda row: (
                    f"Pf at the optimum may be up to {row['pf_high']:.3g}, above the {cap}. "
                    "Lower `cov`, and raise `max_samples` if that is reached."
                ),
                lambda rows: np.maximum(rows["pf_high"] / self.max_pf - 1, SERIOUS_REACH),
            ),
            Check(
                "cheaper_design",
                may_be_cheaper,
                lambda row: (
                    "A design that was ruled out on flagged rows may be cheaper. Keep `design` within the ranges that "
                    "the model holds for, or widen those."
                ),
            ),
        ]
        if "rival_unverified" in optima:
            cheaper = "A design that no true run checked may be cheaper. Raise `verify`, or improve the surrogate."
            checks.append(Check("not_verified", optima["rival_unverified"], lambda row: cheaper))
        return [where(optima[each.bad], names, each) for each in checks if each.bad.any()]


def _refuse_result_columns(derived: Iterable[str], columns: list[str]) -> None:
    if clash := [name for name in derived if name in columns]:
        raise InputError(f"{clash[0]!r} already names a column of the results. Choose another name.")


def _optima(costs: list[LifetimeCost], found: Probabilities) -> np.ndarray:
    """While no design meets the cap, the safest one decides whether that is so."""
    cheapest = (cost.cheapest(found) for cost in costs)
    return np.array([np.argmin(found.pf) if index is None else index for index in cheapest])


def _flags_hide_a_cheaper(curve: pd.DataFrame, cost: LifetimeCost, lowest: float) -> bool:
    """Whether a design that no true run has checked would win clearly, if none of its flagged rows failed."""
    unchecked = ~curve["verified"].to_numpy(bool) if "verified" in curve else True
    own, flagged = curve["pf"].to_numpy(), curve["flagged_probability"].to_numpy()
    at_best = np.maximum(own - flagged, 0)
    wins = (cost.at(at_best) < lowest - _CLEAR_SAVING * abs(lowest)) & (at_best <= cost.max_pf)
    return bool((wins & unchecked & (flagged > _CLEAR_SAVING * own) & (curve["lifetime_cost"] != lowest)).any())


def _curve(case: dict[str, Any], designs: pd.DataFrame, cost: LifetimeCost, found: pd.DataFrame) -> pd.DataFrame:
    totals = {f"lifetime_cost{end}": found[f"pf{end}"].to_numpy() for end in ("", "_low", "_high")}
    parts = {"investment": cost.outlay, "expected_loss": cost.loss * totals["lifetime_cost"]}
    costs = pd.DataFrame({name: cost.at(pf) for name, pf in totals.items()} | parts)
    return pd.concat([pd.DataFrame(case, index=designs.index), designs, costs, found], axis="columns")
