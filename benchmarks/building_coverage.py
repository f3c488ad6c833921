"""How often the interval of a building's required rating holds the exact one, on random buildings."""

import numpy as np
from scipy import optimize, stats

import firesurrogate as fs
from datagen.variables.building import Building

TRUE = fs.FormulaModel({"time_min": "median * exp(spread * x) + 0 * y"})
SURROGATES = {
    "the true model": None,
    "a surrogate with a smooth error": "median * exp(spread * x) * (0.9 + 0.04 * sin(3 * y))",
    "one that is 30 % low in a tenth of the fires": "median * exp(spread * x) * where(y > 1.28, 0.7, 1)",
}


def trial(seed: int, surrogate: str | None) -> tuple[bool, bool, float]:
    """Whether it held, whether it warned, and its half-width over the rating."""
    generator, normal = np.random.default_rng(seed), {"dist": "normal", "mean": 0, "sd": 1}
    count, fractile = generator.integers(1, 15), 1 - 10 ** generator.uniform(-2.5, -0.5)
    medians, spreads, rates = generator.uniform([30, 0.1, -7], [100, 0.5, -4], (count, 3)).T
    rows = zip(medians, spreads, rates := 10**rates, strict=True)
    variables = [fs.Variables({"x": normal, "y": normal, "median": m, "spread": s, "fire_rate": r}) for m, s, r in rows]
    exact = optimize.brentq(
        lambda at: stats.lognorm.cdf(at, spreads, scale=medians) @ rates / rates.sum() - fractile, 1, 1e4
    )
    analysis = fs.Risk(
        of="time_min", target_fractile=fractile, samples=20_000, ratings=[1e4], verify=500 if surrogate else None
    )
    model = fs.FormulaModel({"time_min": surrogate}) if surrogate else TRUE
    result = analysis.run(model, Building({str(at): own for at, own in enumerate(variables)}), seed=seed, truth=TRUE)
    _, low, high = result.values["required_rating"].to_array()
    return not (exact < low or exact > high), bool(result.warnings), (high - low) / 2 / exact


if __name__ == "__main__":
    for name, formula in SURROGATES.items():
        held, warned, widths = np.transpose([trial(seed, formula) for seed in range(1000, 1100)])
        print(f"With {name}: held {held.mean():.0%}, warned {warned.mean():.0%}, half-width {np.nanmedian(widths):.1%}")
