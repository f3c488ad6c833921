"""Predicted over measured, for steel temperatures and furnace tests. Nothing here is tuned to them.

The argument is a folder with steel_bare_sp.csv and steel_protected_nist.csv, from NIST's firemodels/exp. Without it,
only the furnace tests run. With it, docs/figures/measurements.png is redrawn.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from datagen import builtin_model

from .timing import ROOT

_BAR_PERIMETER_MM = np.pi * 25.4
# Lie and Woollerton's columns, as Kodur, Dwaikat and Raut (Engineering Structures 31, 2009) list them.
FURNACE_TESTS = pd.DataFrame(
    [
        ("I3", 305, "fixed", 25, 34.8, 800, 218),
        ("T3", 305, "pinned", 25, 37.4, 1022, 221),
        ("II10", 407, "fixed", 36, 38.4, 2418, 262),
    ],
    columns=["test", "width_mm", "ends", "bar_diameter_mm", "fc_mpa", "load_kn", "measured"],
)
_COLUMN = {"fire": "astm_e119", "length_mm": 3800, "bars_per_side": 2, "cover_mm": 48, "fy_mpa": 444}


def peaks(path: Path, model: str, **values: object) -> pd.DataFrame:
    """Each station's highest temperature, with its own measured exposure as the fire."""
    rows = []
    for _, log in pd.read_csv(path).groupby(["test", "station"]):
        curve = np.column_stack([log["time_min"] - log["time_min"].iloc[0], log["exposure_c"]])
        found = builtin_model(model, fire=curve.tolist(), **values).evaluate(log.iloc[:1].drop(columns="time_min"))
        measured, predicted = log["steel_c"].max(), found.outputs["max_temperature_c"][0]
        warned = any(mask.any() for flag, mask in found.flags.items() if "log_mean" in flag.reason)
        rows.append({**log.iloc[0], "measured": measured, "predicted": predicted, "warned": warned})
    return pd.DataFrame(rows)


def words(rows: pd.DataFrame, unsafe_below: bool = True) -> str:
    ratios = rows["predicted"] / rows["measured"]
    unsafe = int(((ratios < 1) == unsafe_below).sum())
    return (
        f"{len(rows)} | {ratios.mean():.2f} | {ratios.std() / ratios.mean():.2f} | "
        f"{ratios.min():.2f} to {ratios.max():.2f} | {unsafe} ({unsafe / len(rows):.0%})"
    )


def steel(folder: Path) -> None:
    coated = folder / "steel_protected_nist.csv"
    inner = peaks(coated, "protected_steel_temperature")
    log_mean = peaks(
        coated, "protected_steel_temperature", insulation_perimeter="log_mean", section_perimeter_mm=_BAR_PERIMETER_MM
    )
    groups = {
        "Bare beams and columns, SP": peaks(folder / "steel_bare_sp.csv", "bare_steel_temperature"),
        "Sprayed columns, NIST": inner[inner["kind"] == "column"],
        "Sprayed chords, NIST": inner[inner["kind"] == "chord"],
        "Sprayed bars, NIST": inner[inner["kind"] == "bar"],
        "Sprayed bars, log_mean": log_mean[log_mean["kind"] == "bar"],
    }
    figure, axes = plt.subplots(figsize=(5.6, 5), layout="constrained")
    axes.plot([100, 900], [100, 900], color="0.6", linewidth=1)
    for (name, rows), marker in zip(groups.items(), "osD^v", strict=True):
        print(f"{name} | {words(rows)}")
        for thickness, some in rows.groupby("insulation_mm") if "insulation_mm" in rows else ():
            print(f"  under {thickness} mm, {some['warned'].sum()} warned | {words(some)}")
        axes.scatter(rows["measured"], rows["predicted"], marker=marker, s=24, alpha=0.8, label=name)
    axes.set(xlabel="measured peak [°C]", ylabel="predicted peak [°C]", aspect="equal")
    axes.annotate("unsafe", (800, 170), color="0.4", ha="center")
    axes.legend(frameon=False, loc="upper left")
    figure.savefig(ROOT / "docs/figures/measurements.png", dpi=110)


def columns() -> None:
    assumptions = {
        "a bow of L/400": {"out_of_straightness_mm": 9.5},
        "straight": {},
        "a bow of L/400, and all fixed": {"out_of_straightness_mm": 9.5, "ends": "fixed"},
    }
    for name, values in assumptions.items():
        found = builtin_model("concrete_column_resistance_time", **_COLUMN, **values).evaluate(FURNACE_TESTS)
        rows = FURNACE_TESTS.assign(predicted=found.outputs["resistance_time_min"])
        print(f"Columns, {name}: {rows['predicted'].round().tolist()} min | {words(rows, unsafe_below=False)}")


if __name__ == "__main__":
    print("Count | mean of predicted over measured | its cov | range | unsafe")
    if sys.argv[1:]:
        steel(Path(sys.argv[1]))
    columns()
