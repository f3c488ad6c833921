"""Redraws the manual's pictures of methods. Each shows what the product does on a toy problem.

Run it as `python -m benchmarks.method_figures`.
"""

import tempfile

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import firesurrogate as fs

from .timing import ROOT

_NORMALS = {name: {"dist": "normal", "mean": 0, "sd": 1} for name in ("u1", "u2")}
_REACH_SD = 6
_GRID = np.meshgrid(*[np.linspace(-_REACH_SD, _REACH_SD, 300)] * 2)
_SHOWN_SAMPLES = 1500
_BLUE, _ORANGE, _GREY = "#2a6fb0", "#d9531e", "0.55"


def margin(u1: np.ndarray, u2: np.ndarray) -> np.ndarray:
    """A series system of a curved and a flat failure mode."""
    return np.minimum(3.5 - u1 - 0.05 * (u2 - 1) ** 2, 3.7 + 0.6 * u1 - 0.8 * u2)


def rough_margin(u1: np.ndarray, u2: np.ndarray) -> np.ndarray:
    """Stands for a surrogate of `margin` that errs on the unsafe side."""
    return np.minimum(4 - u1, 3.9 + 0.6 * u1 - 0.8 * u2)


def analysed(**keys: object) -> tuple[fs.Result, np.ndarray]:
    """A reliability analysis of `margin`, and the points (rows, 2) at which it ran that, in their order."""
    points = []

    def true(u1: np.ndarray, u2: np.ndarray) -> dict[str, np.ndarray]:
        points.append(np.column_stack([u1, u2]))
        return {"margin": margin(u1, u2)}

    def rough(u1: np.ndarray, u2: np.ndarray) -> dict[str, np.ndarray]:
        return {"margin": rough_margin(u1, u2)}

    analysis = fs.Reliability(limit_state="margin", **keys)
    result = analysis.run(rough if "verify" in keys else true, _NORMALS, seed=0, truth=true)
    print(keys, result["pf"], result.warnings)
    return result, np.vstack(points)


def draw_points(axes: Axes, points: np.ndarray, title: str, size: float) -> None:
    axes.contourf(*_GRID, margin(*_GRID), [-np.inf, 0], colors="0.92")
    axes.contour(*_GRID, margin(*_GRID), [0], colors="black", linewidths=1)
    axes.scatter(*points.T, s=size, c=np.where(margin(*points.T) < 0, _ORANGE, _BLUE), linewidths=0)
    limits = (-_REACH_SD, _REACH_SD)
    axes.set(xlim=limits, ylim=limits, xlabel="u₁", aspect="equal")
    axes.set_title(title, fontsize=10)


def save(figure: Figure, name: str) -> None:
    figure.savefig(ROOT / f"docs/figures/{name}.png", dpi=90)


def reliability_methods() -> None:
    figure, panels = plt.subplots(1, 4, figsize=(10.5, 3.4), layout="constrained", sharey=True)
    for axes, method in zip(panels, ("monte_carlo", "importance", "subset", "form"), strict=True):
        result, points = analysed(method=method)
        title = f"{method}\nPf = {result['pf']['value']:.1e} from {len(points):,} runs"
        shown = np.random.default_rng(0).permutation(points)[:_SHOWN_SAMPLES]
        draw_points(axes, shown, title, 5)
    design_point = np.array([result["design_point"][name] for name in _NORMALS])
    along = np.array([-design_point[1], design_point[0]])
    panels[-1].axline(design_point, design_point + along, color="black", linestyle="--", linewidth=1)
    panels[-1].plot(*np.transpose([[0, 0], design_point]), color="black", marker="o", markersize=4)
    panels[0].set_ylabel("u₂")
    save(figure, "reliability-methods")


def true_runs() -> None:
    figure, panels = plt.subplots(1, 2, figsize=(7, 4.1), layout="constrained", sharey=True)
    result, points = analysed(verify=300)
    before, after = result["uncorrected"]["pf"]["value"], result["pf"]["value"]
    draw_points(panels[0], points, f"verify, {len(points)} true runs\nPf = {before:.1e} becomes {after:.1e}", 9)
    panels[0].contour(*_GRID, rough_margin(*_GRID), [0], colors="black", linewidths=1, linestyles="--")
    result, points = analysed(method="active")
    draw_points(panels[1], points, f"active, {len(points)} true runs\nPf = {result['pf']['value']:.1e}", 9)
    panels[0].set_ylabel("u₂")
    save(figure, "true-runs")


def families() -> None:
    def output(x: np.ndarray) -> np.ndarray:
        return np.sin(5 * x) + 1.5 * (x > 0.6)

    x, between = fs.unit_design("lhs", 40, 1, 0), np.linspace(0, 1, 500)[:, None]
    estimators = {
        "polynomial, degree 5": fs.PolynomialRegressor(degree=5),
        "neural": fs.NeuralRegressor(),
        "gaussian_process": fs.GaussianProcessRegressor(),
        "sparse_polynomial": fs.SparsePolynomialRegressor(),
        "two_regimes": fs.TwoRegimesRegressor(),
        "boosted_trees": fs.BoostedTreesRegressor(min_leaf_rows=2),
    }
    figure, panels = plt.subplots(2, 3, figsize=(9, 4.4), layout="constrained", sharex=True, sharey=True)
    for axes, (name, estimator) in zip(panels.flat, estimators.items(), strict=True):
        axes.plot(between, estimator.fit(x, output(x[:, 0])).predict(between), color=_BLUE)
        axes.scatter(x, output(x), s=8, color="black", zorder=3)
        axes.set_title(name, fontsize=10)
    figure.supxlabel("input", fontsize=10)
    figure.supylabel("output", fontsize=10)
    save(figure, "families")


def prediction_intervals() -> None:
    def noisy(rows: int, seed: int) -> pd.DataFrame:
        generator = np.random.default_rng(seed)
        x = generator.uniform(0, 1, rows)
        return pd.DataFrame({"x": x, "y": np.sin(5 * x) + generator.normal(0, 0.03 + 0.35 * x**2)})

    between, fresh = pd.DataFrame({"x": np.linspace(0.005, 0.995, 300)}), noisy(500, 1)
    with tempfile.TemporaryDirectory() as store:
        model = fs.train(noisy(2500, 0), target="y", name="noisy", family="polynomial", trials=4, store=store)
        band, at_fresh = model.predict(between), model.predict(fresh[["x"]])
    inside = fresh["y"].between(at_fresh["y_low"], at_fresh["y_high"])
    figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
    axes.fill_between(between["x"], band["y_low"], band["y_high"], color=_BLUE, alpha=0.2, label="95 % interval")
    axes.plot(between["x"], band["y"], color=_BLUE, label="prediction")
    axes.scatter("x", "y", data=fresh[inside], s=5, color=_GREY, label=f"new rows: {100 * inside.mean():.0f} % inside")
    axes.scatter("x", "y", data=fresh[~inside], s=8, color=_ORANGE, label="outside")
    axes.set(xlabel="input", ylabel="output")
    axes.legend(frameon=False, loc="lower left")
    save(figure, "prediction-intervals")


if __name__ == "__main__":
    for draw in (reliability_methods, true_runs, families, prediction_intervals):
        draw()
