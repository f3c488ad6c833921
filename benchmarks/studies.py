"""Runs shipped studies from an empty store into results/, and renews the manual's figures from their reports."""

import shutil
import sys
import tempfile

from .timing import ROOT, command

FIGURES = {
    "building-rating": "rating.annual-pf-against-rating.png",
    "slab-capacity": "iso834.cumulative-distribution.png",
    "concrete-column": "fragility.fragility.png",
    "steel-column-cost": "example.lifetime-cost.png",
    "me-mdrm-slab": "*-compared*.density.png",
    "slab-sensitivity": "by-depth.ranking-for-bar*.png",
    "furnace-test": "*-compared*.failure-probability*.png",
}

if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(path.stem for path in ROOT.glob("configs/*.yaml")):
        out = ROOT / "results" / name
        with tempfile.TemporaryDirectory() as store:
            spent, peak_mb = command(
                "-m", "pipelines", "run", ROOT / "configs" / f"{name}.yaml", "--out", out, "--store", store
            )
        print(f"{name}: {spent:.0f} s, {peak_mb:.0f} MB; see {out / 'summary.csv'}", flush=True)
        if name in FIGURES:
            (figure,) = (out / "figures").glob(FIGURES[name])
            shutil.copyfile(figure, ROOT / "docs" / "figures" / f"{name}.png")
