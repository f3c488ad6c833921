"""The annual rate of structurally significant fires in each compartment."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from datagen.doubts.record import Doubt
from datagen.errors import InputError, suggestion
from datagen.models.formula import Formula
from datagen.variables.building import RATE_TERMS, Building
from datagen.variables.joint import Variables

# Eq. 3 and Figure 1 of Van Coile, Balomenos, Pandey and Caspeele.
_UNSPRINKLERED = "floor_area_m2 * ignition_rate_per_m2 * p_occupants_fail * p_brigade_fails"
_CHANCES = ("p_occupants_fail", "p_brigade_fails", "p_sprinklers_fail")
_PLAN = ("length_m", "width_m")
Setting = Mapping[str, float]


def compartments_of(variables: Variables) -> dict[str, Variables]:
    return variables.compartments if isinstance(variables, Building) else {"the compartment": variables}


def rate_reads(formula: str | None) -> set[str]:
    return {*RATE_TERMS, *_PLAN} if formula is None else {"count", *_PLAN, *Formula(formula).inputs}


def setting_in(variables: Variables, own: Variables, setting: Setting) -> dict[str, float]:
    """A design adds sprinklers to the compartments that have none in the table, and removes none."""
    if "sprinklers" in setting and isinstance(variables, Building) and variables.keeps_sprinklers:
        return {**setting, "sprinklers": max(setting["sprinklers"], own.constants["sprinklers"])}
    return dict(setting)


def _terms(own: Variables, setting: Setting) -> dict[str, float]:
    known = {"count": 1.0, "sprinklers": 0.0, **own.constants, **setting}
    if "floor_area_m2" not in {*known, *own.random} and set(_PLAN) <= known.keys():
        known["floor_area_m2"] = known["length_m"] * known["width_m"]
    return {name: value for name, value in known.items() if name not in own.random}


def total_floor_area_m2(variables: Variables) -> float | None:
    terms = [_terms(own, {}) for own in compartments_of(variables).values()]
    is_known = all({"count", "floor_area_m2"} <= own.keys() for own in terms)
    return sum(own["count"] * own["floor_area_m2"] for own in terms) if is_known else None


def fire_rates(variables: Variables, formula: str | None, setting: Setting) -> np.ndarray:
    """By the `formula`, else as the constant fire_rate says, else from ignition, occupants, brigade and sprinklers."""
    rates = []
    for name, own in compartments_of(variables).items():
        try:
            rates.append(_rate(own, formula, setting_in(variables, own, setting)))
        except InputError as error:
            raise InputError(f"in {name}, {error}", ("fire_rate",)) from None
    if not 0 < sum(rates) <= 1:
        raise InputError(
            f"the building would have {sum(rates):g} significant fires a year. It must be above 0 and at most 1.",
            ("fire_rate",),
        )
    return np.array(rates)


def rate_terms(variables: Variables, formula: str | None, setting: Setting | None = None) -> pd.DataFrame:
    """A row for each compartment, with the terms of its rate of fires, their formula and the rate."""
    rows = []
    for name, own in compartments_of(variables).items():
        in_own = setting_in(variables, own, setting or {})
        known = _terms(own, in_own)
        used = _rate_formula(own, formula, known)
        terms = {term: known[term] for term in used.inputs if term != "fire_rate"}
        rows.append({"compartment": name, **terms, "formula": used.text, "fire_rate": _rate(own, formula, in_own)})
    table = pd.DataFrame(rows)
    return table[[*table.columns.drop(["formula", "fire_rate"]), "formula", "fire_rate"]]


def _rate_formula(own: Variables, text: str | None, known: Mapping[str, float]) -> Formula:
    if text is None and "fire_rate" in {*known, *own.random}:
        text = "fire_rate"
    elif text is None:
        text = _UNSPRINKLERED + " * p_sprinklers_fail" * bool(known.get("sprinklers"))
        _check_terms(known, own)
    return Formula(text if "count" in Formula(text).inputs else f"count * ({text})")


def _rate(own: Variables, text: str | None, setting: Setting) -> float:
    known = _terms(own, setting)
    formula = _rate_formula(own, text, known)
    for name in (name for name in formula.inputs if name not in known):
        usual = "Give it under `variables` or in the table, or give `occupancy` or `fire_rate`."
        hint = (
            "It is random; use its mean."
            if name in own.random
            else usual
            if name in RATE_TERMS
            else suggestion(name, known)
        )
        raise InputError(f"the rate of fires needs the constant {name!r}. {hint}")
    with np.errstate(all="ignore"):
        rate = float(formula({name: np.array(known[name]) for name in formula.inputs}))
    if not rate >= 0 or known["count"] < 0:
        raise InputError(f"the rate of fires and its `count` must be 0 or more, but the rate is {rate:g}.")
    return rate


def _check_terms(known: Mapping[str, float], own: Variables) -> None:
    if "sprinklers" in own.random or known["sprinklers"] not in (0, 1):
        raise InputError("sprinklers must be the constant 0 or 1. Their chance of failing is p_sprinklers_fail.")
    for name in _CHANCES:
        if not 0 <= known.get(name, 0) <= 1:
            raise InputError(f"{name} is a probability, as 0.2 for 20 %, and cannot be {known[name]:g}.")


def rate_warnings(variables: Variables, formula: str | None, set_names: list[str]) -> list[str]:
    """A rate that is given whole leaves out the terms beside it. A floor area may contradict the plan."""
    found: list[str] = []
    for own in compartments_of(variables).values():
        known, read = own.constants, Formula(formula).inputs if formula else ("fire_rate",)
        is_whole = formula is not None or "fire_rate" in known
        if is_whole and "sprinklers" not in read and (known.get("sprinklers") or "sprinklers" in set_names):
            found.append(
                Doubt(
                    "fire_rate",
                    "`fire_rate` is taken as it is, so `sprinklers` does not lower it. Put that into its formula.",
                    "sprinklers",
                )
            )
        if "fire_rate" in known and "fire_rate" not in read:
            found.append(
                Doubt(
                    "fire_rate",
                    "The analysis's `fire_rate` takes the place of the constant of that name. Remove one.",
                    "fire_rate",
                )
            )
        if {"floor_area_m2", *_PLAN} <= known.keys() and known["floor_area_m2"] < 0.9 * known["length_m"] * known[
            "width_m"
        ]:
            found.append(
                Doubt(
                    "floor_area",
                    "floor_area_m2 is less than length_m times width_m, and the rate of fires follows it.",
                )
            )
    return list(dict.fromkeys(found))
