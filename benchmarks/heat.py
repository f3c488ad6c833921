"""The heat transfer kernels beside magnelPy, NumPy and CalculiX. Arguments choose among slab, steel and section."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from datagen import CommandModel, Output, builtin_model
from datagen.physics.fires import NOMINAL_FIRES, ParametricFire
from datagen.physics.heat.conduction import CELL_TEMPERATURES_C
from datagen.physics.heat.section import graded_mm
from datagen.physics.materials.concrete_thermal import CONCRETE_DEFAULTS, concrete_tables
from datagen.physics.members import slab

from . import calculix_mesh, slab_numpy
from .timing import ROOT, growth, peer, seconds

ROWS = 10_000


def _uniform(rows: int, **ranges: tuple[float, float]) -> dict[str, np.ndarray]:
    return dict(
        zip(
            ranges,
            np.random.default_rng(0).uniform(*np.transpose(list(ranges.values())), (rows, len(ranges))).T,
            strict=True,
        )
    )


def _growth(model, columns, size: int) -> tuple[float, str]:
    return growth(lambda rows: lambda given=columns(rows): model.evaluate(given), size)  # noqa: B008


def slab_rows() -> None:
    def columns(rows: int) -> dict[str, np.ndarray]:
        return _uniform(rows, depth_mm=(20, 50), moisture_pct=(1.5, 3))

    model = builtin_model("slab_temperature", thickness_mm=200, time_min=120)
    ours, words = _growth(model, columns, ROWS)
    theirs = peer("heat.slab", **columns(2))
    difference = np.abs(model(columns(2))["temperature_c"] - theirs["values"]).max()
    print(f"Slab: {1e6 * ours / ROWS:.1f} µs a row; {words}.")
    print(
        f"  magnelPy: {theirs['seconds']:.2f} s a row, "
        f"ratio {theirs['seconds'] / ours * ROWS:,.0f}, within {difference:.2f} K"
    )

    rows, fire = columns(1000), NOMINAL_FIRES["iso834"]
    nodes_m, times_min = (
        slab._graded_nodes_m(np.array([0.2]), np.array([120.0]), 48)[0],
        fire.time_grid_min(np.array([120.0]), 120)[0],
    )
    tables = np.broadcast_arrays(*concrete_tables("eurocode", CELL_TEMPERATURES_C, CONCRETE_DEFAULTS | rows))

    def batched() -> np.ndarray:
        return slab_numpy.wall_temperatures_c(
            nodes_m, 60 * times_min, fire.temperature_c(times_min), *map(np.ascontiguousarray, tables)
        )

    difference = np.abs(batched()[10] - model(rows | {"depth_mm": 1000 * nodes_m[10]})["temperature_c"]).max()
    per_row = seconds(batched) / 1000
    print(
        f"  NumPy, same scheme: {1e6 * per_row:.0f} µs a row, "
        f"ratio {per_row / ours * ROWS:.1f}, within {difference:.1g} K"
    )


def steel_rows() -> None:
    def columns(rows: int) -> dict[str, np.ndarray]:
        return _uniform(rows, insulation_mm=(10, 40), insulation_eps=(-2, 2))

    fire = {"fire": "parametric", "fire_load_mj_m2": 800, "opening_factor": 0.04}
    model = builtin_model("protected_steel_temperature", section_factor_per_m=87.8, **fire)
    ours, words = _growth(model, columns, ROWS)
    print(f"Protected steel: {1e6 * ours / ROWS:.1f} µs a row; {words}.")
    end_min = ParametricFire.of_compartment(800, 0.04).burnout_min()[0]
    for step_s, rows, together in ((5, 10, False), (10, 10, False), (10, 300, True)):
        theirs = peer("heat.steel", **columns(rows), end_min=end_min, step_s=step_s, together=together)
        difference = np.abs(model(columns(rows))["max_temperature_c"] - theirs["values"]).max()
        print(
            f"  magnelPy, {step_s} s steps, {rows if together else 1} at a time: "
            f"{1e3 * theirs['seconds']:.1f} ms a row, "
            f"ratio {theirs['seconds'] / ours * ROWS:,.0f}, within {difference:.2f} K"
        )


def section_rows() -> None:
    def columns(rows: int) -> dict[str, np.ndarray]:
        # Fresh values each time, or the solutions would come from the cache.
        factors = np.random.default_rng(time.perf_counter_ns()).uniform(0.8, 1.2, rows)
        return {"conductivity_factor": factors, "specific_heat_factor": 1, "emissivity": 0.7, "time_min": 120}

    nodes_mm = graded_mm(150, 20)
    model = builtin_model("section_temperature", width_mm=300, x_mm=nodes_mm[9], y_mm=nodes_mm[9])
    ours, words = growth(lambda rows: lambda: model.evaluate(columns(rows)), 32)
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "mesh.inp").write_text(calculix_mesh.mesh(nodes_mm) + f"*NSET, NSET=BAR\n{9 * 22 + 1}\n")
        files = {
            "templates": {"section.inp": str(ROOT / "configs/calculix-section/section.inp")},
            "depends": ["mesh.inp"],
        }
        output = {"temperature_c": Output(file="section.dat", pattern=r"^ +\d+ +(\S+)$")}
        calculix = CommandModel(
            ["ccx", "-i", "section"], output, Path(scratch), folder=Path(scratch), parallel=2, **files
        )
        rows, start = columns(4), time.perf_counter()
        theirs = calculix(rows)["temperature_c"]
        per_row = (time.perf_counter() - start) / 4
    print(f"Section: {1e3 * ours / 32:.1f} ms a row; {words}.")
    difference = np.abs(model(rows)["temperature_c"] - theirs).max()
    print(
        f"  CalculiX, two at a time: {per_row:.2f} s a row, ratio {per_row / ours * 32:.0f}, within {difference:.2f} K"
    )


if __name__ == "__main__":
    for name in sys.argv[1:] or ("slab", "steel", "section"):
        {"slab": slab_rows, "steel": steel_rows, "section": section_rows}[name]()
