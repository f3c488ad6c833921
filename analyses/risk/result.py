"""The entries, answers, tables and charts of a risk analysis."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..reliability.probability_tables import estimate
from ..results import Answer, Chart, Estimate, Quantity, Result, Series
from .sample import FireSample

_NAMED_DRIVERS, _DRAWN_DRIVERS, _DRAWN_BARS = 3, 3, 12
_HEAVIEST_WEIGHT = 1.5  # of a sample, over the mean


@dataclass(frozen=True)
class Findings:
    """`annual_pf` has the shape (3, levels), with the bounds. `uncorrected` is the surrogate's rating, if verified."""

    of: str
    names: list[str]
    rates: np.ndarray
    target_pf: float
    rating: Estimate
    uncorrected: Estimate | None
    offered: list[float]
    levels: np.ndarray
    annual_pf: np.ndarray
    is_drawn: np.ndarray
    sample: FireSample

    @property
    def enough(self) -> float | None:
        """The least rating on offer that the whole interval lies below."""
        high = self.rating.high
        return next((each for each in self.offered if high is not None and each >= high), None)

    @property
    def failing_share(self) -> float:
        """Of the significant fires, that the target allows to bring failure."""
        return min(self.target_pf / self.rates.sum(), 1)


def risk_result(found: Findings) -> Result:
    curve, compartments = _curve(found), _compartments(found)
    offered, is_verified = curve[curve["rating"].isin(found.offered)], found.uncorrected is not None
    values: dict[str, Any] = {
        "of": found.of,
        "required_rating": found.rating,
        "sufficient_rating": found.enough,
        "fire_rate": found.rates.sum(),
        "target_pf": found.target_pf,
        "fractile": 1 - found.failing_share,
        "ratings": [
            {"rating": row["rating"], "annual_pf": estimate(row, "annual_pf"), "beta": estimate(row, "beta")}
            for row in offered.to_dict("records")
        ],
        "compartments": {
            row["compartment"]: {"fire_rate": row["fire_rate"]}
            | {name: estimate(row, name) for name in ("pf_in_fire", "share")}
            for row in compartments.to_dict("records")
        },
    }
    method = (
        f"Annual probability that a significant fire's {found.of} exceeds the rating, from "
        f"{found.sample.counts.sum():,} Latin hypercube samples in {len(found.names):,} compartment(s). The shares of "
        "the risk are those at the required rating."
    )
    if is_verified:
        missed = found.sample.unseen_share
        values |= {"verified": True, "uncorrected": {"required_rating": found.uncorrected}}
        values["could_have_missed"] = {"share_of_fires": missed}
        method += (
            " True runs correct the estimates for the surrogates' error. At 95 %, they would have met any kind of "
            f"misjudged fire that makes up more than {100 * missed:.2g} % of all."
        )
    share, flagged = found.failing_share, found.sample.shares @ found.sample.flagged_shares
    leverage = _HEAVIEST_WEIGHT / share if share < 1 else 0
    shown = compartments.drop(columns=["pf_in_fire_low", "pf_in_fire_high"])
    return Result(
        values,
        _answers(found, offered, compartments),
        method,
        {"annual_pf": curve, "compartments": compartments},
        [_annual_chart(found, curve[found.is_drawn], compartments), *[_share_chart(compartments)] * (len(shown) > 1)],
        listed={"Compartments at the required rating": shown}
        | ({"Annual Pf by rating": offered} if len(offered) else {}),
        all_verified=is_verified,
        quantities=[Quantity({}, found.rating, is_verified, leverage, flagged / share, share)],
    )


def _curve(found: Findings) -> pd.DataFrame:
    pf, low, high = found.annual_pf
    betas = {"beta": pf, "beta_low": high, "beta_high": low}
    table = pd.DataFrame({"rating": found.levels, "annual_pf": pf, "annual_pf_low": low, "annual_pf_high": high})
    table = table.assign(**{name: np.where(own > 0, -special.ndtri(own), np.nan) for name, own in betas.items()})
    return table.assign(fractile=1 - pf / found.rates.sum())


def _compartments(found: Findings) -> pd.DataFrame:
    """The largest share first. Where no fire exceeds the rating, the shares are those of the fires that reach it."""
    level = np.array([found.rating.value], float)
    if not found.sample.exceeding(level)[0] @ found.rates:
        level = np.nextafter(level, -np.inf)
    in_fire = np.hstack([found.sample.rate_above(level, alone) for alone in np.eye(len(found.rates))])
    own, low, high = in_fire * found.rates
    down, up = (np.sqrt(np.maximum(np.sum((end - own) ** 2) - (end - own) ** 2, 0)) for end in (low, high))
    rest = own.sum() - own
    with np.errstate(invalid="ignore"):
        shares = own / own.sum(), low / (low + rest + up), high / (high + np.maximum(rest - down, 0))
    table = pd.DataFrame({"compartment": found.names, "fire_rate": found.rates})
    for name, three in (("pf_in_fire", in_fire), ("share", shares)):
        table[[name, f"{name}_low", f"{name}_high"]] = np.transpose(three)
    return table.assign(flagged_share=found.sample.flagged_shares).sort_values("share", ascending=False, kind="stable")


def _answers(found: Findings, offered: pd.DataFrame, compartments: pd.DataFrame) -> list[Answer]:
    answers = [Answer("required rating", found.rating, found.of)]
    for row in offered[offered["rating"] == found.enough].to_dict("records"):
        answers += [
            Answer("next rating on offer", Estimate(found.enough), found.of),
            Answer("annual Pf with that rating", estimate(row, "annual_pf")),
            Answer("annual β with that rating", estimate(row, "beta")),
        ]
    answers += [
        Answer("significant fires a year", Estimate(found.rates.sum())),
        Answer("fractile of them to resist", Estimate(1 - found.failing_share)),
    ]
    drivers = compartments.head(_NAMED_DRIVERS).to_dict("records") if len(compartments) > 1 else []
    return answers + [Answer(row["compartment"], estimate(row, "share"), case="share of the risk") for row in drivers]


def _annual_chart(found: Findings, curve: pd.DataFrame, compartments: pd.DataFrame) -> Chart:
    levels, floor = curve["rating"].to_numpy(), min(found.target_pf, found.rates.sum()) / 1000
    band = (np.maximum(curve[f"annual_pf_{end}"], floor) for end in ("low", "high"))
    series = [
        Series(levels, curve["annual_pf"].where(curve["annual_pf"] > floor), "building", "line", *band),
        Series(levels[[0, -1]], [found.target_pf] * 2, "target", "dashed", colour=6),
    ]
    parts = found.sample.exceeding(levels) * found.rates
    for place, index in enumerate(compartments.index[:_DRAWN_DRIVERS] if len(compartments) > 1 else (), 1):
        own = np.where(parts[:, index] > floor, parts[:, index], np.nan)
        series.append(Series(levels, own, found.names[index][:24], "dashed", colour=place))
    series.append(Series([found.rating.value], [found.target_pf], "required rating", "star", colour=6))
    caption = "The band is the 95 % interval." + " Dashed colours are the compartments that drive the risk." * (
        len(series) > 3
    )
    return Chart(
        "Annual Pf against rating",
        f"rating in {found.of}",
        "annual failure probability",
        series,
        log_y=True,
        caption=caption,
    )


def _share_chart(compartments: pd.DataFrame) -> Chart:
    first = compartments.head(_DRAWN_BARS)
    bars = Series(first["share"], np.arange(len(first)), "", "bars", first["share_low"], first["share_high"])
    names = [name[:30] for name in first["compartment"]]
    return Chart("Shares of the risk", "share of the annual Pf, at the required rating", "", [bars], categories=names)
