"""Slab temperatures through parametric fires, heating and cooling, from 100 runs in all."""

import time

import numpy as np

import firesurrogate as fs

from .shared import arguments, quiet_store, side_by_side

RANGES = {
    "depth_mm": (15, 60),
    "fire_load_mj_m2": (300, 1500),
    "opening_factor": (0.02, 0.12),
    "thermal_inertia": (900, 2000),
}
SLAB = {"fire": "parametric", "thickness_mm": 200}


def measure(seed: int) -> str:
    spec = {
        "of": [{"builtin": "slab_temperature", "with": SLAB}],
        "inputs": RANGES,
        "outputs": ["temperature_c"],
        "along": {"time_min": {"from": 0, "to": 360, "step": 10}},
        "design": {"kind": "sobol", "train": 85, "validation": 13, "test": 2, "calibration": 0},
        "trials": 12,
    }
    with quiet_store() as where:
        start = time.perf_counter()
        fs.run({"name": "curves", "seed": seed, "surrogates": {"slab": spec}}, **where)
        spent, model = time.perf_counter() - start, fs.load("slab", where["store"])
    times = {"time_min": np.linspace(0, 360, 98).tolist()}  # between those that it was trained on
    fresh = fs.Box(RANGES | {"time_min": (0, 360)}, along=times).sample(500, "monte_carlo", seed)
    true = fs.builtin_model("slab_temperature", **SLAB).evaluate(fresh).outputs["temperature_c"]
    errors = 100 * np.abs(model.evaluate(fresh).outputs["temperature_c"] - true).reshape(500, -1) / np.ptp(true)
    return (
        f"seed {seed}, {model.surrogate.family} by {model.surrogate.estimator.settings().get('curves', 'input')}, "
        f"{spent:.0f} s: RMSE {np.sqrt(np.mean(errors**2)):.2f}; a curve's largest error has the median "
        f"{np.median(errors.max(axis=1)):.2f} and is at most {errors.max():.1f}"
    )


if __name__ == "__main__":
    given = arguments(__doc__)
    print("Errors in % of the range of temperatures")
    side_by_side(measure, [(seed,) for seed in given.seeds])
