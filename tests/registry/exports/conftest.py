import numpy as np
import pandas as pd
import pytest

import firesurrogate as fs


@pytest.fixture
def runs():
    """On a band of the inputs' box, with a kind, a jump, and two outputs of which one changes sign."""
    generator = np.random.default_rng(3)
    x, other, kind = generator.random(130), generator.random(130), generator.choice(["=a", "b", "c d"], 130)
    frame = pd.DataFrame({"x": x, "=1+1": 0.6 * x + 0.4 * other, "kind": kind, "held": 2.0})
    return frame.assign(y=np.exp(x) + other**2 + (kind == "b") + 2 * (x > 0.6), z=np.sin(3 * x) - other)


@pytest.fixture
def fresh():
    """Some are outside a range, far from all runs, or of an unseen kind."""
    generator = np.random.default_rng(4)
    rows = pd.DataFrame(generator.uniform(-0.1, 1.1, (300, 2)), columns=["x", "=1+1"])
    return rows.assign(kind=generator.choice(["=a", "b", "c d", "B"], 300))


@pytest.fixture
def train(store, no_figures):
    def trained(table, target="y", name="model", **keys):
        return fs.train(table, target, name, workers=1, **{"trials": 1} | keys)

    return trained


@pytest.fixture
def of_variables(store, no_figures):
    """Its domain is a sphere of correlated variables, and one has levels."""
    variables = {
        "a": {"dist": "lognormal", "mean": 2, "cov": 0.2},
        "b": {"dist": "normal", "mean": 1, "sd": 0.3},
        "n": {"dist": "discrete", "values": [1, 2, 4], "probabilities": [0.3, 0.3, 0.4]},
    }
    design = {"spread": "variables", "train": 60, "validation": 20, "test": 20}
    spec = {"of": [{"formula": {"y": "a * n + b**2"}}], "design": design, "family": "polynomial", "trials": 2}
    fs.run(
        {"name": "s", "variables": variables, "correlation": [["a", "b", 0.6]], "surrogates": {"model": spec}},
        workers=1,
    )
    generator = np.random.default_rng(5)
    rows = {
        "a": generator.uniform(0.7, 5.5, 300),
        "b": generator.uniform(-0.6, 2.6, 300),
        "n": generator.choice([1.0, 2, 3, 4], 300),
    }
    return fs.load("model"), pd.DataFrame(rows)
