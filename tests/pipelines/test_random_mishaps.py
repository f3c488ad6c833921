"""Studies are killed, resumed, copied, edited and raced in random order, each in a process of its own."""

import collections
import json
import multiprocessing
import os
import shutil
import sys

import numpy as np
import pytest

pytestmark = pytest.mark.slow

MODEL = """
import os, time
from pathlib import Path

started = 0

def f(x):
    global started
    started += len(x)
    if started >= int(os.environ["KILL_FUNCTION_AT"]):
        os.kill(os.getpid(), 9)
    factor = float(Path(__file__).with_name("factor.txt").read_text())
    time.sleep(0.01 * len(x))
    with open(os.environ["FINISHED"], "a") as log:
        log.write("".join(f"function {factor} {each!r}\\n" for each in x.tolist()))
    return {"y": factor * x**2}
"""
SOLVER = """
import os, sys

with open(os.environ["FINISHED"], "a+") as log:
    log.seek(0)
    if log.read().count("command") >= int(os.environ["KILL_COMMAND_AT"]):
        os.kill(os.getppid(), 9)
        sys.exit()
    offset = float(open("offset.txt").read())
    log.write(f"command {offset} {sys.argv[1]}\\n")
print("z", float(sys.argv[1]) + offset)
"""
NEVER = 10**9


def study(limit):
    command = {"command": [sys.executable, "-IS", "solver.py", "{{ x }}"], "depends": ["solver.py", "offset.txt"]}
    design = {"train": 12, "validation": 4, "test": 4, "calibration": 0}
    spread = {"kind": "distribution", "quantiles": [0.5], "require": {"max_quantile": {0.5: limit}}}
    return {
        "name": "mishaps",
        "variables": {"x": {"dist": "uniform", "low": 1, "high": 2}},
        "surrogates": {"s": {"of": [{"python": "model.py:f"}], "family": "polynomial", "trials": 1, "design": design}},
        "analyses": {
            "verified": spread | {"of": "y", "model": [{"surrogate": "s"}], "samples": 500, "verify": 20},
            "learnt": spread | {"of": "y", "model": [{"surrogate": "s"}], "samples": 500},
            "solved": spread
            | {"of": "z", "samples": 12, "model": [command | {"outputs": {"z": {"pattern": "z (.+)"}}, "parallel": 1}]},
        },
    }


def run_in(folder, out, function_at=NEVER, command_at=NEVER):
    import firesurrogate as fs
    from pipelines.report import files

    files.draw, files.modelled, files.surrogate_charts = (lambda *_: b""), (lambda *_: []), (lambda *_: [])
    os.chdir(folder)
    kills = {"KILL_FUNCTION_AT": str(function_at), "KILL_COMMAND_AT": str(command_at)}
    os.environ |= kills | {"FINISHED": str(folder / "finished"), "MLFLOW_TRACKING_URI": ""}
    fs.run("study.yaml", out, workers=1, progress=False)


class Projects:
    def __init__(self, root, database, generator):
        self.root, self.database, self.generator = root, database, generator
        self.context = multiprocessing.get_context("forkserver")
        self.context.set_forkserver_preload(["mlflow.store.tracking.sqlalchemy_store", "pipelines.runner"])
        self.states, self.allowed, self.references = {}, collections.Counter(), {}
        self.new("project", {"factor": 1, "offset": 0, "limit": 3})

    def new(self, name, state):
        (self.root / name / "mlruns").mkdir(parents=True)
        shutil.copyfile(self.database, self.root / name / "mlruns/mlflow.db")
        for file, text in {"model.py": MODEL, "solver.py": SOLVER, "finished": ""}.items():
            (self.root / name / file).write_text(text)
        self.write(name, state)

    def write(self, name, state):
        self.states[name] = state
        (self.root / name / "study.yaml").write_text(json.dumps(study(state["limit"])))
        for key in ("factor", "offset"):
            (self.root / name / f"{key}.txt").write_text(str(state[key]))

    def start(self, name, out="out", **kills):
        process = self.context.Process(target=run_in, args=(self.root / name, out), kwargs=kills)
        process.start()
        return process

    def answers(self, name, out="out"):
        results = json.loads((self.root / name / out / "results.json").read_bytes())
        return {key: (each["mean"], each["quantiles"], each["verdict"]) for key, each in results["analyses"].items()}

    def of_a_fresh_store(self, state):
        if (key := str(state)) not in self.references:
            self.new(name := f"fresh {len(self.references)}", state)
            self.start(name).join()
            self.references[key] = self.answers(name)
            del self.states[name]
        return self.references[key]

    def finished(self, name):
        return (self.root / name / "finished").read_text().splitlines()

    def resume(self, name, racers=1):
        processes = [self.start(name, f"out {at}") for at in range(racers)]
        expected = self.of_a_fresh_store(self.states[name])
        for at, process in enumerate(processes):
            process.join()
            assert (process.exitcode, self.answers(name, f"out {at}")) == (0, expected)

    def race(self, name):
        self.resume(name, 3)

    def kill(self, name):
        """As a run starts, so that every run before it has finished."""
        made, count = sum("command" in each for each in self.finished(name)), int(self.generator.integers(1, 30))
        at = {"function_at": count} if self.generator.random() < 0.7 else {"command_at": made + count // 3}
        self.start(name, **at).join()

    def kill_at_any_time(self, name):
        """The call that is under way may have finished for the solver, and not yet for the study."""
        process = self.start(name)
        process.join(self.generator.uniform(0.1, 2))
        process.kill(), process.join()
        self.allowed[name] += 2

    def edit(self, name):
        key = str(self.generator.choice(["factor", "factor", "offset", "limit"]))
        first = {"factor": 1, "offset": 0, "limit": 3}[key]
        self.write(name, self.states[name] | {key: first + (self.states[name][key] == first)})

    def copy(self, name):
        other = f"copy {len(self.states)}"
        shutil.copytree(self.root / name, self.root / other)
        self.states[other], self.allowed[other] = self.states[name], self.allowed[name]

    def move(self, name):
        (self.root / name).rename(self.root / (other := f"{name} moved"))
        self.states[other], self.allowed[other] = self.states.pop(name), self.allowed[name]


@pytest.mark.skipif(os.name == "nt", reason="needs a fork server, to start many studies in little time")
@pytest.mark.parametrize("seed", range(int(os.environ.get("FIRESURROGATE_MISHAP_SEEDS", "1"))))
def test_no_finished_run_is_repeated_and_no_answer_differs_from_a_fresh_stores(tmp_path, empty_database, seed):
    generator = np.random.default_rng(seed)
    projects = Projects(tmp_path, empty_database, generator)
    for _ in range(3):
        mishaps = generator.permutation(["kill", "kill", "kill_at_any_time", "edit", "edit", "copy", "move"])[:5]
        name = str(generator.choice(list(projects.states)))
        for mishap in mishaps:
            getattr(projects, mishap)(name)
            name = list(projects.states)[-1] if mishap in ("copy", "move") else name
        projects.race(name)
    for name, state in list(projects.states.items()):
        projects.resume(name)
        finished = projects.finished(name)
        assert len(finished) - len(set(finished)) <= projects.allowed[name]
        assert projects.answers(name, "out 0")["verified"][0]["value"] == pytest.approx(
            state["factor"] * 7 / 3, rel=0.01
        )
