"""Time equivalence: its speed beside NumPy, and its fractiles beside SFEPRAPY's and Kirby's.

The argument is a folder with time_equivalence_rows.csv, which has results of SFEPRAPY. Without it, those are left out.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from datagen import Variables, builtin_model
from datagen.variables.occupancies import presets

from . import time_equivalence_numpy
from .timing import growth

MEMBER = {
    "section_factor_per_m": 2.14 / 0.017,
    "critical_temperature_c": 550,
    "insulation_conductivity_w_mk": 0.2,
    "insulation_density_kg_m3": 800,
    "insulation_specific_heat_j_kgk": 1700,
    "thermal_inertia": 720,
}
STANDARD_OFFICE = {
    **presets("office"),
    **MEMBER,
    **{"length_m": 31.25, "width_m": 16, "height_m": 3.1, "window_width_m": 72, "window_height_m": 2.8},
    "fire_load_mj_m2": {"dist": "gumbel", "mean": 420, "sd": 126, "low": 10, "high": 1500},
    "heat_release_mw_m2": {"dist": "uniform", "low": 0.249, "high": 0.251},
}
# SFEPRAPY's mcs2: the fire load's upper limit; ranges of floor area, height, window height over that, and window area
# over floor area. Retail has the area at which its notebook compares with Kirby.
ROOMS = {
    "office": (1200, (50, 1000), (2.8, 4.5), (0.3, 0.9), (0.05, 0.4)),
    "retail": (2000, (400, 400), (5.75, 5.75), (0.5, 1), (0.05, 0.4)),
    "residential": (1200, (9, 30), (2.4, 2.4), (0.3, 0.9), (0.05, 0.2)),
}
RATINGS_MIN = np.array([30, 45, 60, 75, 90, 105, 120])
MODEL = builtin_model("time_equivalence")


def sampled_rooms(occupancy: str, rows: int, seed: int) -> dict[str, np.ndarray]:
    highest, *ranges = ROOMS[occupancy]
    load = presets(occupancy)["fire_load_mj_m2"].model_dump(exclude_none=True) | {"low": 10, "high": highest}
    factor = {"dist": "lognormal", "mean": 1, "sd": 0.25, "high": 3}
    variables = presets(occupancy) | MEMBER | {"fire_load_mj_m2": load, "model_factor": factor}
    generator = np.random.default_rng([seed, 1])
    area, height, tall, glazed, shape = (generator.uniform(*each, rows) for each in (*ranges, (0.4, 0.6)))
    return Variables(variables).sample(rows, seed=seed) | {
        "length_m": np.sqrt(area / shape),
        "width_m": np.sqrt(area * shape),
        "height_m": height,
        "member_height_m": np.minimum(height, 3.1),
        "window_height_m": tall * height,
        "window_width_m": glazed * area / (tall * height),
    }


def times_min(rows: dict) -> np.ndarray:
    return MODEL.evaluate(rows).outputs["equivalent_time_min"]


def by_numpy(rows: dict[str, np.ndarray], step_s: float, hours: float = 5) -> np.ndarray:
    """The gas temperatures are ours, which the tests check against a table."""
    count, at_min = len(rows["fire_load_mj_m2"]), np.arange(0, 3600 * hours + 1, step_s) / 60
    gas = builtin_model("gas_temperature", fire="auto")
    each = ({name: values[row] for name, values in rows.items()} | {"time_min": at_min} for row in range(count))
    gas_c = np.column_stack([gas.evaluate(own).outputs["gas_temperature_c"] for own in each])
    return time_equivalence_numpy.equivalent_time_min(gas_c, step_s, rows)


def speed() -> None:
    def work(count: int):
        rows = Variables(STANDARD_OFFICE).sample(count, seed=101)
        return lambda: times_min(rows)

    spent, grown = growth(work, 50_000)
    rows, start = Variables(STANDARD_OFFICE).sample(1000, seed=102), time.perf_counter()
    theirs, each = by_numpy(rows, 2), (time.perf_counter() - start) / 1000
    apart = np.abs(times_min(rows) - theirs)[(theirs > 15) & (theirs < 180)]
    print(f"Ours {spent / 50_000 * 1e6:.0f} µs a row; {grown}.")
    print(f"NumPy {each * 1e3:.1f} ms, {each / spent * 50_000:.0f} times as long; at most {apart.max():.2f} min apart.")


def with_its_faults(rows: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A travelling fire that burns for 900 s whatever its fuel, and no fire that is fuel-controlled."""
    travels = MODEL.evaluate(rows).outputs["travelling"]
    floor_mj_m2 = 900 * rows["heat_release_mw_m2"] / rows["combustion_efficiency"] * travels
    fire = np.where(travels, "travelling", "parametric")
    return rows | {
        "fire": fire,
        "fire_load_mj_m2": np.maximum(rows["fire_load_mj_m2"], floor_mj_m2),
        "growth_time_min": 0.333 / 60,
    }


def fractiles(rows: int = 200_000) -> None:
    found = MODEL.evaluate(Variables(STANDARD_OFFICE).sample(rows, seed=101)).outputs
    own = np.quantile(found["equivalent_time_min"], [0.5, 0.8, 0.9, 0.95, 0.99]).round(1)
    print(f"Standard office at 50, 80, 90, 95 and 99 %: {own} min; {found['travelling'].mean():.1%} travelling.")
    offices = sampled_rooms("office", rows, 101)
    for name, own in (("ours", offices), ("with two of SFEPRAPY's faults", with_its_faults(offices))):
        print(f"Sampled offices at 30, 60 and 90 min, {name}:", np.mean(times_min(own) <= [[30], [60], [90]], axis=1))
    as_kirby = {"fire": "parametric", "open_share": 1, "combustion_efficiency": 1, "model_factor": 1}
    for occupancy in ROOMS:
        own = times_min(sampled_rooms(occupancy, rows, 101) | as_kirby)
        print(f"{occupancy} as Kirby, at {RATINGS_MIN}: {np.mean(own <= RATINGS_MIN[:, None], axis=1).round(3)}")


def reference_rows(folder: Path) -> None:
    table = pd.read_csv(folder / "time_equivalence_rows.csv")
    found = MODEL.evaluate(table).outputs
    same, apart = (
        found["travelling"] == table["sfeprapy_travelling"],
        found["equivalent_time_min"] - table["sfeprapy_time_min"],
    )
    print(f"{same.sum()} of {len(table)} rows have the same kind of fire; at most {apart.abs().max():.2f} min apart.")


if __name__ == "__main__":
    speed()
    fractiles()
    if sys.argv[1:]:
        reference_rows(Path(sys.argv[1]))
