"""Random columns through a whole fire. Arguments choose among `speed`, `steps` and `at_once`."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from unittest import mock

import numpy as np

from datagen import builtin_model
from datagen.builtin.concrete import column_rows
from datagen.physics.members.column import END_CONDITIONS

SPEED_ROWS, LIMIT_ROWS, ROWS = 10_000, 1000, 300


def columns(count: int, seed: int) -> dict[str, np.ndarray]:
    """No two share a section or a fire. Three in ten have cold ends, and as many a spring at the top."""
    generator = np.random.default_rng([14, seed])

    def between(low: float, high: float) -> np.ndarray:
        return generator.uniform(low, high, count)

    width_mm = between(250, 600)
    length_mm = width_mm * between(5, 20)
    return {
        "width_mm": width_mm,
        "length_mm": length_mm,
        "heated_length_mm": length_mm * np.where(between(0, 1) < 0.7, 1, between(0.5, 1)),
        "top_spring_knm_rad": np.where(between(0, 1) < 0.7, 0, 10 ** between(2, 5)),
        "ends": generator.choice(list(END_CONDITIONS), count),
        "eccentricity_mm": 0.6 * width_mm * between(0, 1) ** 3,
        "out_of_straightness_mm": length_mm / between(300, 1000),
        "cover_mm": between(20, 50),
        "bars_per_side": generator.integers(2, 5, count),
        "bar_diameter_mm": between(12, 25),
        "fc_mpa": between(20, 60),
        "fy_mpa": between(400, 600),
        "fire_load_mj_m2": between(200, 1500),
        "opening_factor": between(0.02, 0.15),
        "time_min": between(15, 240),
        "load_kn": width_mm**2 * between(0.001, 0.012),
        "out_of_plumbness_rad": between(0.001, 0.005),
    }


def speed() -> None:
    for name, count in (("resistance_time", SPEED_ROWS), ("burnout_capacity", LIMIT_ROWS)):
        model = builtin_model(f"concrete_column_{name}", fire="parametric")
        model.evaluate(columns(2, 0))  # compiles
        start = time.perf_counter()
        outputs = model.evaluate(columns(count, 1)).outputs  # a row that did not converge would raise
        survivors = f", and {outputs['survived'].mean():.0%} survive" if "survived" in outputs else ""
        print(f"{name}: {count:,} columns take {time.perf_counter() - start:.0f} s{survivors}", flush=True)


@contextmanager
def _halved_steps() -> Iterator[None]:
    plain = column_rows.column_of
    with mock.patch.object(column_rows, "column_of", lambda *given: replace(plain(*given), step_refinement=2)):
        yield


def _spread(ratios: np.ndarray) -> str:
    return ", ".join(f"{each - 1:+.1%}" for each in np.quantile(ratios, [0, 0.01, 0.5, 0.99, 1]))


def steps() -> None:
    model, rows = builtin_model("concrete_column_burnout_capacity", fire="parametric"), columns(ROWS, 4)
    coarse = model.evaluate(rows).outputs["burnout_capacity_kn"]
    with _halved_steps():
        ratios = coarse / model.evaluate(rows).outputs["burnout_capacity_kn"]
    print(f"Limits over those of halved steps; least, 1 %, median, 99 %, most: {_spread(ratios)}", flush=True)


def at_once() -> None:
    rows = columns(ROWS, 5)
    for fire in ("iso834", "hydrocarbon"):
        fast = builtin_model("concrete_column_capacity", fire=fire).evaluate(rows).outputs["capacity_kn"]
        first = builtin_model("concrete_column_burnout_capacity", fire=fire, max_time_min="time_min").evaluate(rows)
        print(f"Loaded at once over loaded first, {fire}: {_spread(fast / first.outputs['burnout_capacity_kn'])}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("speed", "steps", "at_once"):
        {"speed": speed, "steps": steps, "at_once": at_once}[part]()
