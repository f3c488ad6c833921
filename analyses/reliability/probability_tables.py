"""Entries and words for results, from tables that have the columns of `Probabilities.frame`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from datagen.doubts.kinds import KINDS
from datagen.doubts.record import Doubt
from datagen.doubts.weight import Weight

from ..grids import ESTIMATE_COLUMNS, label
from ..rare_events.probabilities import FLAGGED, Probabilities
from ..results import Answer, Estimate, Quantity
from ..verification.blind_spots import BlindSpots
from ..verification.probability import Verified

_HEAVIEST_WEIGHT = 20  # of an importance sample
_METHOD_NAMES = {
    "monte_carlo": "Monte Carlo",
    "importance": "importance sampling",
    "subset": "subset simulation",
    "form": "FORM",
    "active": "active learning",
}


class Check(NamedTuple):
    """A doubt about the rows of a table that are `bad`. See `Weight` for the others."""

    kind: str
    bad: Any
    words: Callable[[Any], str]
    reach: Callable[[pd.DataFrame], Any] = lambda rows: np.inf
    in_worst_case: bool = False


def verified_frame(uncorrected: Probabilities, verified: Verified | None) -> pd.DataFrame:
    """`Probabilities.frame` with true runs' estimates in place of the surrogate's, which are kept beside them."""
    table = uncorrected.frame()
    table[[f"uncorrected_{name}" for name in ESTIMATE_COLUMNS]] = table[list(ESTIMATE_COLUMNS)].to_numpy()
    table = table.assign(verified=False, misjudged_runs=0, **{f"missed_{key}": np.nan for key in BlindSpots._fields})
    if verified is not None:
        found = verified.found.frame().drop(columns=["method", *FLAGGED]).set_axis(verified.chosen)
        if "collapse_share" in table:  # the true runs' own, or none
            table.loc[verified.chosen, "collapse_share"] = np.nan
        found = found.assign(
            verified=True,
            misjudged_runs=verified.disagreements,
            **{f"missed_{key}": values for key, values in verified.blind_spots._asdict().items()},
        )
        for name, column in found.items():
            table.loc[verified.chosen, name] = column
    return table


def all_verified(table: pd.DataFrame) -> bool:
    return "verified" in table and bool(table["verified"].all())


def collapse_answers(table: pd.DataFrame) -> list[Answer]:
    """For a single setting."""
    if "collapse_share" not in table:
        return []
    return [Answer("rough share of Pf that is collapse", Estimate(table["collapse_share"].iloc[0]))]


def blind_spot_answers(table: pd.DataFrame) -> list[Answer]:
    if "verified" not in table or not table["verified"].any():
        return []
    label = "Pf of a region that the check could have missed" + ", if all settings have it" * (len(table) > 1)
    return [Answer(label, Estimate(None, None, table["missed_shared_region_pf"].max()))]


def where(rows: pd.DataFrame, names: list[str], check: Check) -> Doubt:
    """A warning about the first of `rows`, with its place and the number of others like it."""
    first = rows.iloc[0]
    others = f" (and likewise at {len(rows) - 1:,} more)" if len(rows) > 1 else ""
    reaches = np.broadcast_to(check.reach(rows), len(rows))
    weight = Weight.over(
        list(zip(places(rows, names), reaches, strict=True)),
        in_interval=KINDS[check.kind].in_interval,
        in_worst_case=check.in_worst_case,
    )
    doubt = Doubt(check.kind, check.words(first), weighed=weight)
    return doubt.through("setting", label(first, names) + others) if names else doubt


def places(table: pd.DataFrame, names: list[str]) -> list[dict[Any, Any]]:
    return table[names].to_dict("records") if names else [{}] * len(table)


def quantities(table: pd.DataFrame, names: list[str]) -> list[Quantity]:
    """At worst all flagged rows are on the wrong side. FORM's lie at the design point, and have no weights."""
    found = []
    for at, row in zip(places(table, names), table.to_dict("records"), strict=True):
        size, weight = row["pf"] or row["pf_high"], 1 if row["method"] == "monte_carlo" else _HEAVIEST_WEIGHT
        is_weighed = size > 0 and not np.isnan(row["flagged_probability"])
        reach = (weight / size, row["flagged_probability"] / size) if is_weighed else (np.inf, np.inf)
        ends = np.clip([row["pf_low"] - row["flagged_failing"], row["pf_high"] + row["flagged_safe"]], 0, 1)
        worst_case = Estimate(row["pf"], *ends) if np.isfinite(ends).all() else None
        found.append(Quantity(at, estimate(row, "pf"), bool(row.get("verified")), reach[0], reach[1], None, worst_case))
    return found


def estimate(row: Any, quantity: str) -> Estimate:
    """The estimate in a row that has the columns QUANTITY, QUANTITY_low and QUANTITY_high."""
    return Estimate(row[quantity], row[f"{quantity}_low"], row[f"{quantity}_high"])


def probability_entries(row: Any) -> dict[str, Any]:
    """What results.json says of one row of `Probabilities.frame`."""
    found: dict[str, Any] = {quantity: estimate(row, quantity) for quantity in ("pf", "beta")}
    if "verified" in row:
        uncorrected = {quantity: estimate(row, f"uncorrected_{quantity}") for quantity in found}
        found |= {"verified": row["verified"], "uncorrected": uncorrected}
        missed = {key: Estimate(row[f"missed_{key}"]).value for key in BlindSpots._fields}
        found["could_have_missed"] = missed if row["verified"] else None
    if "collapse_share" in row:
        found["collapse_share"] = Estimate(row["collapse_share"]).value
    return {"method": row["method"], **found, "cov": Estimate(row["cov"]).value}


def method_words(table: pd.DataFrame) -> str:
    return " and ".join(_METHOD_NAMES[method] for method in dict.fromkeys(table["method"]))


def verified_words(table: pd.DataFrame) -> str:
    count = int(table["verified"].sum()) if "verified" in table else 0
    if count == 0:
        return ""
    which = "it" if len(table) == 1 else f"{count:,} of them"
    alone = f" ({table['missed_region_pf'].max():.2g} if only one setting has it)" if len(table) > 1 else ""
    return (
        f" True runs correct {which} for the surrogates' error. At 95 %, they would have met any further flat failure "
        f"region with a Pf above {table['missed_shared_region_pf'].max():.2g}{alone}, and any jump that affects more "
        f"than {100 * table['missed_jump_share'].max():.2g} % of the samples near failure."
    )


def shown_columns(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """These columns for the report, and whether each row is verified if any is."""
    return table[[*names, *(name for name in ("collapse_share", "verified") if name in table)]]
