"""The guide to a collapse: its direct reference from CalculiX, and the methods over many seeds on a closed form.

`python -m benchmarks.collapse reference` uses none of the product's code. `python -m benchmarks.collapse seeds 20`
runs the guide's study with Perry's formula in place of the solver. Without an argument, it does both.
"""

import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

GUIDE = (Path(__file__).parents[1] / "docs/guides/collapse.md").read_text(encoding="utf-8")
AREA_MM2, INERTIA_MM4, LENGTH_MM, MODULUS_MPA = 12_000, 1e7, 3000, 210_000
_TABLE_C = [200, 300, 400, 500, 600, 700, 800]  # EN 1993-1-2, Table 3.1
_YIELD_FACTORS, _MODULUS_FACTORS = [1, 1, 1, 0.78, 0.47, 0.23, 0.11], [0.9, 0.8, 0.7, 0.6, 0.31, 0.13, 0.09]
_HALVINGS = 8

Capacity = Callable[[Any, Any, Any], Any]  # in kN, from the hot modulus and strength in MPa and the bow in mm


def hot_steel_mpa(temperature_c: Any, fy_mpa: Any) -> tuple[Any, Any]:
    factors = (np.interp(temperature_c, _TABLE_C, each) for each in (_MODULUS_FACTORS, _YIELD_FACTORS))
    return MODULUS_MPA * next(factors), fy_mpa * next(factors)


def euler_kn(modulus_mpa: Any) -> Any:
    return np.pi**2 * modulus_mpa * INERTIA_MM4 / LENGTH_MM**2 / 1000


def perry_kn(modulus_mpa: Any, strength_mpa: Any, bow_mm: Any) -> Any:
    """The load at which the bowed column yields 29 mm from its axis, where the elements' Gauss points lie."""
    squash, euler = AREA_MM2 * strength_mpa / 1000, euler_kn(modulus_mpa)
    half = (squash + (1 + bow_mm * 29 * AREA_MM2 / INERTIA_MM4) * euler) / 2
    return half - np.sqrt(half**2 - squash * euler)


def pf_by_quadrature(capacity_kn: Capacity) -> float:
    """The load is normal, so it is integrated exactly, and the other three variables on a grid."""
    u = np.linspace(-7, 7, 281), np.linspace(-5, 5, 21), np.linspace(-5, 5, 21)
    heat, strength, bow = np.meshgrid(*u, indexing="ij")
    weights = np.exp(-(heat**2 + strength**2 + bow**2) / 2)

    def lognormal(mean: float, cov: float, normal: np.ndarray) -> np.ndarray:
        return mean / np.sqrt(1 + cov**2) * np.exp(np.sqrt(np.log1p(cov**2)) * normal)

    capacity = capacity_kn(*hot_steel_mpa(520 + 25 * heat, lognormal(390, 0.07, strength)), lognormal(3, 0.3, bow))
    return float((weights * special.ndtr((535 - capacity) / 70)).sum() / weights.sum())


def _stands(modulus_mpa: float, strength_mpa: float, bow_mm: float, load_kn: float, folder: str) -> bool:
    values = {"modulus_factor": modulus_mpa / MODULUS_MPA, "fy_mpa": strength_mpa, "yield_factor": 1.0}
    values |= {"bow_mm": bow_mm, "load_kn": load_kn}

    def filled(found: re.Match[str]) -> str:
        return f"{np.prod([values.get(each) or float(each) for each in found[1].split(' * ')]):.6e}"

    Path(folder, "column.inp").write_text(re.sub(r"\{\{ (.+?) \}\}", filled, GUIDE.split("```")[1][len("text\n") :]))
    log = subprocess.run(["ccx", "-i", "column"], cwd=folder, capture_output=True, text=True, check=False).stdout
    if "increment size smaller" in log:
        return False
    assert "Job finished" in log, log
    return float(re.findall(r"^ +5 +(\S+)", Path(folder, "column.dat").read_text(), re.MULTILINE)[-1]) < 100


def reference() -> None:
    """The load is bisected on a grid. Capacity over modulus depends only on the yield strain and the bow."""
    strains, bows_mm = np.geomspace(1.7e-3, 3.8e-3, 4), np.geomspace(1.2, 8, 4)
    grid, ratios = np.array([(strain, bow) for strain in strains for bow in bows_mm]), []
    with tempfile.TemporaryDirectory() as folder:
        for strain, bow_mm in grid:
            steel, low, high = (70_000.0, 70_000 * strain), 0.8, 1.2
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                stands = _stands(*steel, bow_mm, middle * perry_kn(*steel, bow_mm), folder)
                low, high = (middle, high) if stands else (low, middle)
            assert 0.8 < low < high < 1.2
            ratios.append((low + high) / 2)

    def terms(strain: Any, bow_mm: Any) -> np.ndarray:
        x, y = np.log(np.clip(strain, *strains[[0, -1]])), np.log(np.clip(bow_mm, *bows_mm[[0, -1]]))
        return np.stack([x**0, x, y, x * y, x**2, y**2], axis=-1)

    fit = np.linalg.lstsq(terms(*grid.T), ratios)[0]
    scatter = np.std(terms(*grid.T) @ fit - ratios)
    print(f"{_HALVINGS * len(grid)} runs: {min(ratios):.3f} to {max(ratios):.3f} times Perry's load, ± {scatter:.4f}.")
    for shift in (0, -scatter, scatter):
        pf = pf_by_quadrature(lambda e, fy, bow, by=shift: perry_kn(e, fy, bow) * (terms(fy / e, bow) @ fit + by))  # type: ignore[misc]
        print(f"Pf with the boundary moved by {shift:+.4f}: {pf:.3g}")


def column(temperature_c: Any, fy_mpa: Any, bow_mm: Any, load_kn: Any) -> dict[str, Any]:
    modulus_mpa, strength_mpa = hot_steel_mpa(temperature_c, fy_mpa)
    fell = load_kn > perry_kn(modulus_mpa, strength_mpa, bow_mm)
    return {"deflection_mm": np.where(fell, np.nan, bow_mm * load_kn / (euler_kn(modulus_mpa) - load_kn)), "fell": fell}


def capacity(temperature_c: Any, fy_mpa: Any, bow_mm: Any) -> dict[str, Any]:
    return {"capacity_n": 1000 * perry_kn(*hot_steel_mpa(temperature_c, fy_mpa), bow_mm)}


def over_seeds(seeds: range) -> None:
    import yaml

    import firesurrogate as fs

    exact, found = pf_by_quadrature(perry_kn), dict[str, list[list[float]]]()
    collapse, margin = map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", GUIDE, re.DOTALL))
    steps = [{"python": column, "collapsed": "fell"}]
    collapse["surrogates"]["column-deflection"]["of"] = steps
    collapse["surrogates"] |= {
        "column-capacity": margin["surrogates"]["column-capacity"] | {"of": [{"python": capacity}]}
    }
    verified = collapse["analyses"]["failure"]
    plain = {key: value for key, value in verified.items() if key != "verify"}
    collapse["analyses"] = {
        "boundary alone": plain,
        "boundary, verified": verified,
        "active": plain | {"model": steps, "method": "active", "max_runs": 300},
        "margin alone": plain | {"limit_state": margin["analyses"]["failure"]["limit_state"], "model": margin["model"]},
        "margin, verified": margin["analyses"]["failure"] | {"model": margin["model"]},
    }
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            results = fs.run(
                collapse | {"seed": seed}, store=Path(folder, "store"), out=Path(folder, "out"), progress=False
            )
            for name, result in results["analyses"].items():
                ratios = [result["pf"][key] / exact for key in ("value", "low", "high")]
                is_warned = (results.summary.query("analysis == @name")["warning"] == "serious").any()
                found.setdefault(name, []).append([*ratios, is_warned])
    print(f"Exact Pf {exact:.3g}; {len(seeds)} seeds.")
    for name, rows in found.items():
        value, low, high, is_warned = np.transpose(rows)
        print(
            f"{name}: {value.min():.2f} to {value.max():.2f} times that; within a factor of 1.5 in "
            f"{np.count_nonzero(np.abs(np.log(value)) < np.log(1.5))}; the interval holds it in "
            f"{np.count_nonzero((low <= 1) & (high >= 1))}, and is typically ± {np.median(high - low) * 50:.0f} %. "
            f"A serious warning in {is_warned.sum():.0f}."
        )


if __name__ == "__main__":
    if "seeds" not in sys.argv:
        reference()
    if "reference" not in sys.argv:
        over_seeds(range(200, 200 + (int(sys.argv[2]) if sys.argv[2:] else 20)))
