"""The entries, answers, warnings and charts of a sensitivity analysis."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from datagen.doubts.record import Doubt

from ..grids import label
from ..results import Answer, Chart, Estimate, Result, Series
from .indices import Measures

_NOTABLE_SHARE = 0.1  # of the largest measure, as in Karaki, Hawileh and Kodur
_MAX_CURVES = 6
_MAX_NAMED = 5
_MAX_CHARTED_OUTPUTS = 6
_MEAN_EFFECT = "μ*, the mean size of the effects"
_WORDS = {"total": "total index", "first": "first-order index", "mu_star": "μ*"}


class Case(NamedTuple):
    """The measures of one output at one setting.

    `few` and `unseen` mark the factors whose measures rest on few rows, and whose tails the design misses.
    """

    of: str
    setting: dict[str, Any]
    constant: bool
    measures: Measures
    few: np.ndarray = np.zeros(0, bool)
    unseen: np.ndarray = np.zeros(0, bool)

    @property
    def name(self) -> str:
        return ", ".join(filter(None, [self.of, label(self.setting, list(self.setting))]))

    @property
    def order(self) -> np.ndarray:
        return np.argsort(self.measures.estimates["rank"][0], kind="stable")


def sensitivity_result(cases: list[Case], factors: list[str], over: list[str], method: str, words: str) -> Result:
    key = "total" if method == "sobol" else "mu_star"
    entries = [_entry(case, factors, key) for case in cases]
    table = pd.concat([_table(case, factors) for case in cases], ignore_index=True)
    # With `over`, the last setting speaks for each output.
    final = {case.of: (case, entry) for case, entry in zip(cases, entries, strict=True) if list(case.setting) == over}
    shown = [case for case, _ in final.values()]
    has_unit = key == "mu_star"  # an index is a pure number
    answers = [
        Answer(f"{_WORDS[key]} of {factors[index]}", entry[key][factors[index]], case.of if has_unit else "", case.name)
        for case, entry in final.values()
        for index in case.order[: 8 if len(final) == 1 else 3]
    ]
    warnings = _support_warnings(cases, factors)
    warnings += [
        Doubt("constant_output", f"{case.name} is constant, so no variable has an index.", case.name)
        for case in cases
        if case.constant
    ][:3]
    warnings += [
        (
            Doubt(
                "open_ranking",
                f"For {case.name}, the intervals are too wide to rank {', '.join(entry['unranked'])}. Raise `samples`.",
            )
        )
        for case, entry in final.values()
        if entry["unranked"]
    ]
    charts = []
    for case in [each for each in shown if not each.constant][:_MAX_CHARTED_OUTPUTS]:
        same = [each for each in cases if each.of == case.of]
        charts += _charts(case, same, factors, key, over, detailed=case is shown[0])
    single = entries[0] if len(final) == 1 and not over else {}
    return Result(
        {"method": method, **single, "cases": entries},
        answers,
        f"Sensitivity of {', '.join(final)} from {words}. Intervals are by bootstrap.",
        {"sensitivity": table},
        charts,
        [*warnings],
        listed={"Measures": table[[name for name in table if not name.endswith(("_low", "_high"))]]},
    )


def state_warnings(rarely_drawn: list[str], is_outdated: bool) -> list[Doubt]:
    if not rarely_drawn:
        return []
    remedy = "Write the design anew with `firesurrogate sample`, which draws rare states more often."
    return [
        Doubt(
            "rare_rows",
            f"Do not rely on the measures or their intervals: hardly any row has {_some(rarely_drawn)}, which may "
            f"carry much of the variance. {remedy if is_outdated else 'Raise `samples`.'}",
        )
    ]


def _support_warnings(cases: list[Case], factors: list[str]) -> list[Doubt]:
    """One warning for each kind of doubt, however many cases share it."""
    reasons = {
        "a few rare rows carry the effect of {}": [case.few for case in cases],
        "check runs found variance in the tails of {}, beyond the design's reach": [case.unseen for case in cases],
    }
    warnings = []
    for reason, masks in reasons.items():
        if doubtful := [case.name for case, mask in zip(cases, masks, strict=True) if mask.any()]:
            names = list(dict.fromkeys(factors[index] for mask in masks for index in np.flatnonzero(mask)))
            warnings.append(
                Doubt(
                    "rare_rows",
                    f"For {_some(doubtful, '; ')}, the measures may lie outside their intervals: "
                    f"{reason.format(_some(names))}. Raise `samples` tenfold or more, or make the rare event a "
                    "discrete variable.",
                )
            )
    return warnings


def _some(names: list[str], separator: str = ", ") -> str:
    more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
    return separator.join(names[:_MAX_NAMED]) + more


def _entry(case: Case, factors: list[str], key: str) -> dict[str, Any]:
    estimates = case.measures.estimates
    size, rank = estimates.get(key, estimates["mu_star"]), estimates["rank"]
    notable = size[2] > _NOTABLE_SHARE * size[0].max()
    unranked = [factors[index] for index in case.order if notable[index] and rank[1, index] != rank[2, index]]
    measures = {name: dict(zip(factors, map(Estimate, *values), strict=True)) for name, values in estimates.items()}
    entry = {"of": case.of, "setting": case.setting, "constant": case.constant, **measures, "unranked": unranked}
    return entry | {"unsupported": [factors[index] for index in np.flatnonzero(case.few | case.unseen)]}


def _table(case: Case, factors: list[str]) -> pd.DataFrame:
    columns = {
        name + end: row
        for name, values in case.measures.estimates.items()
        for end, row in zip(("", "_low", "_high"), values, strict=True)
    }
    return pd.DataFrame({"of": case.of, **case.setting, "variable": factors, **columns}).iloc[case.order]


def _charts(case: Case, same: list[Case], factors: list[str], key: str, over: list[str], detailed: bool) -> list[Chart]:
    estimates, order = case.measures.estimates, case.order[:20]
    leading = order[:_MAX_CURVES]

    def bars(title: str, x_label: str, groups: dict[str, np.ndarray]) -> Chart:
        places = np.arange(len(order))[:, None] + 0.4 * (np.arange(len(groups)) - (len(groups) - 1) / 2)
        series = [
            Series(values[0, order], at, name, "bars", *values[1:, order])
            for (name, values), at in zip(groups.items(), places.T, strict=True)
        ]
        return Chart(title, x_label, "", series, categories=[factors[index] for index in order])

    if over:
        curve = sorted((each for each in same if list(each.setting) == over), key=lambda each: each.setting[over[0]])
        x, y = [each.setting[over[0]] for each in curve], np.array([each.measures.estimates[key] for each in curve])
        series = [Series(x, y[:, 0, index], factors[index], "marked", *y[:, 1:, index].T) for index in leading]
        return [Chart(f"{case.of} over {over[0]}", over[0], _WORDS[key], series)]
    shown = {_WORDS[name]: estimates[name] for name in (("total", "first") if key == "total" else ("mu_star",))}
    charts = [bars(f"Ranking for {case.of}", "share of the variance" if key == "total" else _MEAN_EFFECT, shown)]
    parts = {
        label(each.setting, list(each.setting)): each.measures.estimates["mu_star"] for each in same if each.setting
    }
    if parts:
        charts.append(bars(f"Split effects on {case.of}", _MEAN_EFFECT, dict(list(parts.items())[:2])))
    if detailed:
        points = [
            Series(estimates["mu_star"][:1, index], estimates["sigma"][:1, index], factors[index], "points")
            for index in order[:8]
        ]
        curves = [
            Series(case.measures.counts, case.measures.history[key][:, index], factors[index]) for index in leading
        ]
        charts.append(Chart(f"Elementary effects on {case.of}", _MEAN_EFFECT, "σ, the effects' sd", points))
        charts.append(Chart(f"Convergence for {case.of}", "repetitions", _WORDS[key], curves, log_x=True))
    return charts
