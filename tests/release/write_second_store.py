"""Writes the sample of a whole store of the second release. Run it once, with that release on the path:

    PYTHONPATH=CHECKOUT python tests/release/write_second_store.py tests/stored/format-2/project.tar.xz

It has what the first release's store could not: surrogates of format 2, stored analyses, and warnings with levels.
"""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from write_store import PROJECT, write_archive

import firesurrogate as fs

SMALL = "design: {train: 40, validation: 10, test: 10, calibration: 19}"
QUICK = f"{SMALL}\n    family: polynomial\n    trials: 1"
FILES = {
    "solver.sh": """\
echo "command $1" >> "$SOLVER_CALLS"
awk -v x="$1" 'BEGIN { if (x > 2.9) exit 3; print "y", x * x + 1 }'
""",
    "table.sh": """\
echo "table $1" >> "$SOLVER_CALLS"
awk -v x="$1" 'BEGIN { print "t,T"; for (t = 1; t < 6; t++) print t "," x * t; if (x > 2) print "Total," 15 * x }'
""",
    "member.py": """\
import os

import numpy as np


def counted(x):
    with open(os.environ["SOLVER_CALLS"], "a") as calls:
        calls.writelines(f"python {value!r}\\n" for value in x.tolist())


def resistance(x, time_min):
    counted(x)
    return {"resistance_kn": 100 * x * np.exp(-time_min / 50)}


def interrupted(x, max_temperature_c):
    if os.environ.get("STOP") and os.path.getsize(os.environ["SOLVER_CALLS"]) > 300:
        raise RuntimeError("stopped")
    counted(x)
    return {"resistance_kn": x * (1200 - max_temperature_c)}
""",
    "study.yaml": f"""\
name: released
variables:
  x: {{dist: uniform, low: 1, high: 3}}
  time_min: {{dist: uniform, low: 20, high: 60}}
surrogates:
  member:
    of: &member [{{python: "member.py:resistance"}}]
    {SMALL}
    bounds: {{resistance_kn: [0, null]}}
    family: polynomial
    trials: 3
analyses:
  verified:
    kind: reliability
    model: [{{surrogate: member}}]
    limit_state: resistance_kn - 45
    cov: 0.2
    verify: 60
    require: {{max_pf: 0.2}}
  direct:
    kind: reliability
    model: *member
    limit_state: resistance_kn - 45
    method: monte_carlo
    cov: 0.01
    max_samples: 500
    require: {{max_pf: 0.5}}
  builtin:
    kind: distribution
    model: [{{builtin: bare_steel_temperature, with: {{fire: hydrocarbon, section_factor_per_m: 10 * x}}}}]
    of: temperature_c
    samples: 40
    quantiles: [0.5]
  measured:
    kind: distribution
    model: *member
    variables: {{x: {{dist: fitted, data: [1.8, 2.1, 1.9, 2.4, 2.0, 1.7, 2.2, 2.3]}}}}
    of: resistance_kn
    samples: 40
    quantiles: [0.5]
""",
    "doubted.yaml": f"""\
name: doubted
variables:
  x: {{dist: uniform, low: 1, high: 3}}
  fire_load_mj_m2: {{dist: uniform, low: 400, high: 900}}
  insulation_mm: {{dist: uniform, low: 15, high: 30}}
surrogates:
  steel:
    of:
      - builtin: protected_steel_temperature
        with: {{fire: parametric, opening_factor: 0.04, section_factor_per_m: 100}}
    outputs: [temperature_c, max_temperature_c]
    {QUICK}
  flagged:
    of:
      - builtin: protected_steel_temperature
        with: {{fire: parametric, opening_factor: 0.08 * x, section_factor_per_m: 100}}
    outputs: [max_temperature_c]
    {QUICK}
  idle:
    of: [{{builtin: gas_temperature, with: {{time_min: 20 * x, heat_release_mw_m2: 0.3}}}}]
    {QUICK}
  failed:
    of: &solver
      - command: [sh, solver.sh, "{{{{ x }}}}"]
        depends: [solver.sh]
        outputs: {{y: {{pattern: 'y (\\S+)'}}}}
    {QUICK}
  noted:
    of: &table
      - command: [sh, table.sh, "{{{{ x }}}}"]
        depends: [table.sh]
        outputs: {{y: {{column: T}}}}
    {QUICK}
  poor:
    of: [{{formula: {{y: x + sin(20 * x)}}}}]
    {QUICK}
    params: {{degree: 1}}
  tabled:
    data: runs.csv
    inputs: [x]
    outputs: [y]
    family: polynomial
    trials: 1
analyses:
  of-steel: {{<<: &both {{kind: reliability, cov: 0.2, require: {{max_pf: 0.5}}}}, model: [{{surrogate: steel}}],
    limit_state: 600 - max_temperature_c}}
  of-flagged: {{<<: *both, model: [{{surrogate: flagged}}], limit_state: 400 - max_temperature_c}}
  of-idle: {{<<: *both, model: [{{surrogate: idle}}], limit_state: 930 - gas_temperature_c}}
  of-failed: {{<<: *both, model: [{{surrogate: failed}}], limit_state: y - 2.5}}
  of-noted: {{<<: *both, model: [{{surrogate: noted}}], limit_state: y - 6}}
  of-poor: {{<<: *both, model: [{{surrogate: poor}}], limit_state: y - 1.3}}
  of-tabled: {{<<: *both, model: [{{surrogate: tabled}}], limit_state: y - 2.5}}
  solver-rows: {{kind: distribution, model: *solver, of: y, samples: 20, quantiles: [0.5], failed_runs: 10}}
  noted-rows: {{kind: distribution, model: *table, of: y, samples: 20, quantiles: [0.5]}}
""",
    "interrupted.yaml": f"""\
name: interrupted
variables: {{x: {{dist: uniform, low: 1, high: 3}}}}
surrogates:
  resumed:
    of:
      - builtin: protected_steel_temperature
        with: {{fire: parametric, opening_factor: 0.1 * x, fire_load_mj_m2: 600, section_factor_per_m: 100,
          insulation_mm: 20}}
      - python: member.py:interrupted
    {QUICK}
""",
}
ROWS = {
    "x": [1.1, 2.0, 2.7, 9.0],
    "time_min": [25.0, 40.0, 55.0, 40.0],
    "fire_load_mj_m2": [450.0, 600.0, 850.0, 5000.0],
    "insulation_mm": [16.0, 20.0, 28.0, 20.0],
    "kind": ["a", "b", "a", "b"],
}


def write_table_with_a_total():
    x = np.linspace(1, 3, 110).round(4)
    runs = pd.DataFrame({"run": [f"r{index}" for index in range(len(x))], "x": x, "y": (x * x + 1).round(4)})
    Path("runs.csv").write_text(runs.to_csv(index=False) + f"Total,{x.sum():.4f},{runs['y'].sum():.4f}\n")


def train_features_of_format_2():
    generator = np.random.default_rng(0)
    runs = pd.DataFrame({"x": generator.uniform(1, 3, 110), "time_min": generator.uniform(20, 60, 110)})
    smooth, keys = runs["x"] + (runs["time_min"] / 40) ** 2, {"trials": 1, "workers": 1}
    kinds = runs.assign(kind=["a", "b"] * 55, y=smooth + [1, 0] * 55)
    fs.train(kinds, "y", "trees_of_kinds", family="boosted_trees", params={"max_trees": 20}, **keys)
    cut = runs.assign(y=smooth.clip(upper=3.8), survived=smooth > 3.8)
    fs.train(cut, "y", "censored", family="polynomial", censored="survived", **keys)
    curves = runs[["x"]][:20].merge(pd.DataFrame({"time_min": np.linspace(20, 60, 9)}), how="cross")
    fs.train(curves.eval("y = sin(time_min / 20) * x"), "y", "curves", family="polynomial", along="time_min", **keys)


def write_project():
    for name, text in FILES.items():
        Path(name).write_text(text)
    write_table_with_a_total()
    os.environ["SOLVER_CALLS"] = str(PROJECT / "calls.txt")
    fs.run("study.yaml", workers=1)
    fs.run("doubted.yaml", workers=1)
    train_features_of_format_2()
    fs.promote("member/1", alias="reviewed")
    for ending in ("onnx", "xlsx"):
        fs.export_version("member", f"member.{ending}", format=ending)
    os.environ |= {"SOLVER_CALLS": str(PROJECT / "calls-before-the-stop.txt"), "STOP": "1"}
    Path(os.environ["SOLVER_CALLS"]).touch()
    try:
        fs.run("interrupted.yaml", workers=1)
    except fs.InputError as error:
        print("As intended:", error)
    models = [fs.load(f"{version.name}/{version.version}") for version in fs.list_versions()]
    predicted = {
        model.name: model.predict(pd.DataFrame(ROWS)[list(model.surrogate.inputs)]).to_dict("list") for model in models
    }
    Path("predicted.json").write_text(json.dumps({"rows": ROWS, "versions": predicted}, indent=1))


if __name__ == "__main__":
    write_archive(Path(sys.argv[1]).resolve(), write_project)
