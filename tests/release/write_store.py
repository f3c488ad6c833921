"""Writes the sample of a whole store of the first release. Run it once, with that release on the path:

    PYTHONPATH=CHECKOUT python tests/release/write_store.py tests/stored/format-1/project.tar.xz

A store records absolute paths, so it is written in /project, which tells nothing of a machine.
"""

import json
import os
import shutil
import sys
import tarfile
from pathlib import Path

import pandas as pd

import pipelines
import registry
from datagen import InputError

PROJECT = Path("/project")
SMALL = "design: {train: 40, validation: 10, test: 10, calibration: 19}"
FILES = {
    "solver.sh": """\
echo "command $1" >> "$SOLVER_CALLS"
awk -v x="$1" 'BEGIN { if (x > 2.9) exit 3; print "y", x * x + 1 }'
""",
    "member.py": """\
import os


def resistance(temperature_c, x):
    with open(os.environ["SOLVER_CALLS"], "a") as calls:
        calls.writelines(f"python {value!r}\\n" for value in x.tolist())
    return {"resistance_kn": x * (1200 - temperature_c)}


def interrupted(x):
    if os.environ.get("STOP") and os.path.getsize(os.environ["SOLVER_CALLS"]) > 300:
        raise RuntimeError("stopped")
    return resistance(200, x)
""",
    "study.yaml": f"""\
name: released
variables:
  x: {{dist: uniform, low: 1, high: 3}}
  time_min: {{dist: uniform, low: 20, high: 60}}
surrogates:
  polynomial:
    of: &heated
      - builtin: gas_temperature
        as: {{gas_temperature_c: temperature_c}}
      - python: member.py:resistance
    {SMALL}
    family: polynomial
    trials: 3
  neural:
    of: *heated
    {SMALL}
    family: neural
    params: {{depth: 1, width: 12, max_iterations: 100}}
    trials: 1
  gaussian_process:
    of: *heated
    {SMALL}
    family: gaussian_process
    params: {{warp_inputs: true}}
    trials: 1
  sparse_polynomial:
    of: *heated
    {SMALL}
    family: sparse_polynomial
    trials: 1
  solved:
    of: &solver
      - command: [sh, solver.sh, "{{{{ x }}}}"]
        depends: [solver.sh]
        outputs: {{y: {{pattern: 'y (\\S+)'}}}}
    {SMALL}
    family: polynomial
    trials: 2
  filled:
    data: filled.csv
    outputs: [z]
    {SMALL}
    family: polynomial
    trials: 2
analyses:
  sampled: {{kind: distribution, model: *solver, of: y, samples: 20, quantiles: [0.5], failed_runs: 10}}
  few: {{kind: distribution, of: z, method: me_mdrm, data: few.csv}}
""",
    "learned.yaml": """\
name: learned
variables: {x: {dist: normal, mean: 0, sd: 1}}
analyses: {pf: {kind: reliability, method: active, limit_state: 2 - x, max_runs: 30}}
""",
    "interrupted.yaml": f"""\
name: interrupted
variables: {{x: {{dist: uniform, low: 1, high: 3}}}}
surrogates:
  resumed:
    of: [{{python: "member.py:interrupted"}}]
    {SMALL}
    family: polynomial
    trials: 1
""",
}
ROWS = pd.DataFrame({"x": [1.1, 2.0, 2.7, 9.0], "time_min": [25.0, 40.0, 55.0, 40.0]})


def fill_in(name, file):
    pipelines.sample("study.yaml", name, file)
    design = pd.read_csv(file)
    design.assign(z=design["x"] ** 2 * design["time_min"]).to_csv(file, index=False)


def write_project():
    for name, text in FILES.items():
        Path(name).write_text(text)
    os.environ["SOLVER_CALLS"] = str(PROJECT / "calls.txt")
    fill_in("filled", "filled.csv")
    fill_in("few", "few.csv")
    pipelines.run("study.yaml", workers=1)
    pipelines.run("learned.yaml", workers=1)
    pipelines.train("filled.csv", "z", "table", inputs=["x", "time_min"], family="polynomial", trials=2, workers=1)
    registry.promote("polynomial/1", alias="reviewed")
    os.environ |= {"SOLVER_CALLS": str(PROJECT / "calls-before-the-stop.txt"), "STOP": "1"}
    Path(os.environ["SOLVER_CALLS"]).touch()
    try:
        pipelines.run("interrupted.yaml", workers=1)
    except InputError as error:
        print("As intended:", error)
    names = [f"{version.name}/{version.version}" for version in registry.list_versions()]
    predicted = {name: registry.load(name).predict(ROWS).to_dict("list") for name in names}
    Path("predicted.json").write_text(json.dumps({"rows": ROWS.to_dict("list"), "versions": predicted}, indent=1))


def without_pictures_or_owner(member):
    """Figures and reports would be nine tenths of the sample, and no release reads them."""
    if member.name.endswith((".png", ".html")):
        return None
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def write_archive(archive, write_project):
    PROJECT.mkdir()
    os.chdir(PROJECT)
    try:
        write_project()
        with tarfile.open(archive, "x:xz") as sample:
            sample.add(PROJECT, "project", filter=without_pictures_or_owner)
    finally:
        shutil.rmtree(PROJECT)


if __name__ == "__main__":
    write_archive(Path(sys.argv[1]).resolve(), write_project)
