"""The column study's surrogates against 10,000 direct runs on the same samples, at 240 minutes."""

import tempfile
import time
from pathlib import Path

import numpy as np

import pipelines
import registry
from datagen import Variables, builtin_model
from datagen.settings import parse
from pipelines.study.keys import Study
from pipelines.study.yaml_file import YamlFile

STUDY = Path(__file__).parents[1] / "configs" / "concrete-column.yaml"
RUNS = 10_000

if __name__ == "__main__":
    columns = Variables(parse(Study, YamlFile(STUDY).data).variables | {"time_min": 240}).sample(RUNS, seed=0)
    model = builtin_model("concrete_column_capacity", strength_model="logistic")
    model({name: values[:1] for name, values in columns.items()})  # compiles
    start = time.perf_counter()
    direct = model(columns)["capacity_kn"]  # a row that did not converge would raise
    truth = np.array([direct.mean(), *np.quantile(direct, [0.1, 0.01, 0.001])])
    print(f"{RUNS:,} direct runs: {time.perf_counter() - start:.0f} s. Mean and quantiles: {truth.round()}")
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        results = pipelines.run(STUDY, folder, folder)
        print(f"The study: {time.perf_counter() - start:.0f} s")
        for name, trained in results["surrogates"].items():
            outputs = registry.load(name, folder).evaluate(columns | {"resistance_time_min": 240}).outputs
            ((output, values),) = outputs.items()
            errors = 100 * (np.array([values.mean(), *np.quantile(values, [0.1, 0.01, 0.001])]) / truth - 1)
            print(f"{name}: {trained['family']}, R² {trained['test'][output]['r2']:.4f}, errors in % {errors.round(2)}")
