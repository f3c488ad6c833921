"""Entries and words for results, from tables that have the columns of `Probabilities.frame`."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from ..grids import ESTIMATE_COLUMNS, label
from ..results import Estimate

_METHOD_NAMES = {
    "monte_carlo": "Monte Carlo",
    "importance": "importance sampling",
    "subset": "subset simulation",
    "form": "FORM",
    "active": "active learning",
}


def keep_uncorrected(table: pd.DataFrame) -> None:
    table[[f"uncorrected_{name}" for name in ESTIMATE_COLUMNS]] = table[list(ESTIMATE_COLUMNS)].to_numpy()
    table["verified"] = False


def where(rows: pd.DataFrame, names: list[str], words: Callable[[Any], str]) -> str:
    """A warning about the first of `rows`, with its place and the number of others like it."""
    first = rows.iloc[0]
    others = f" (and likewise at {len(rows) - 1:,} more)" if len(rows) > 1 else ""
    return f"At {label(first, names)}{others}: {words(first)}" if names else words(first)


def estimate(row: Any, quantity: str) -> Estimate:
    """The estimate in a row that has the columns QUANTITY, QUANTITY_low and QUANTITY_high."""
    return Estimate(row[quantity], row[f"{quantity}_low"], row[f"{quantity}_high"])


def probability_entries(row: Any) -> dict[str, Any]:
    """What results.json says of one row of `Probabilities.frame`."""
    found: dict[str, Any] = {quantity: estimate(row, quantity) for quantity in ("pf", "beta")}
    if "verified" in row:
        uncorrected = {quantity: estimate(row, f"uncorrected_{quantity}") for quantity in found}
        found |= {"verified": row["verified"], "uncorrected": uncorrected}
    return {"method": row["method"], **found, "cov": Estimate(row["cov"]).value}


def method_words(table: pd.DataFrame) -> str:
    return " and ".join(_METHOD_NAMES[method] for method in dict.fromkeys(table["method"]))


def verified_words(table: pd.DataFrame) -> str:
    count = int(table["verified"].sum()) if "verified" in table else 0
    if count == 0:
        return ""
    which = "it" if len(table) == 1 else f"{count:,} of them"
    return f" True runs correct {which} for the surrogates' error."


def shown_columns(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """These columns for the report, and whether each row is verified if any is."""
    return table[[*names, "verified"] if "verified" in table else names]
