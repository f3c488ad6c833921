"""The steel study's verified optima and fragility curves: their true runs, their widths, and how many hold.

It reads what `make validate` wrote, or the results.json named, and samples the true model at each setting.
"""

import json
import sys
from pathlib import Path

import numpy as np

from analyses import Reliability
from surrogates import PolynomialRegressor

from .verification import ROOT, steel

_REFERENCE_COV = 0.01
_FRAGILITY_STEP = 3


def reference_pf(setting: dict) -> tuple[float, float]:
    _, truth, variables = steel(PolynomialRegressor(1), **setting)
    found = Reliability(limit_state="y", cov=_REFERENCE_COV).run(truth, variables, seed=1000)
    return found["pf"]["value"], (found["pf"]["high"] - found["pf"]["low"]) / 2


if __name__ == "__main__":
    path = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "results" / "steel-column-cost" / "results.json"
    results = json.loads(path.read_bytes())
    verifying = sum(each["true_model_runs"] for each in results["analyses"].values())
    training = sum(part["rows"] for each in results["surrogates"].values() for part in each["datasets"].values())
    print(f"True runs: {verifying:,} to verify, and {training:,} to train")
    optima = [case | case["scenario"] | case["optimum"] for case in results["analyses"]["targets"]["scenarios"]]
    for name, rows, step in (
        ("optima", optima, 1),
        ("fragility", results["analyses"]["fragility"]["table"], _FRAGILITY_STEP),
    ):
        value, low, high = np.transpose([list(row["pf"].values()) for row in rows])
        widths = (high - low) / 2 / value
        settings = [
            {"nominal_mm": row["nominal_mm"], "fire_load": row["mean_fire_load"], "opening": row["nominal_opening"]}
            for row in rows[::step]
        ]
        true, doubt = np.transpose([reference_pf(setting) for setting in settings])
        # The reference has an interval of its own.
        side = np.where(true > value[::step], (high - value)[::step], (value - low)[::step])
        held = np.count_nonzero(np.abs(true - value[::step]) <= np.hypot(side, doubt))
        print(
            f"{name}: {sum(row['verified'] for row in rows)} of {len(rows)} verified; half-width "
            f"{np.median(widths):.1%} in the median and {widths.max():.1%} at most; {held} of {len(true)} agree with "
            f"the true model, and the largest error is {np.abs(value[::step] / true - 1).max():.1%}",
            flush=True,
        )
