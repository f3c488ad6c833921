"""Kills, crowds and full disks, with real processes."""

import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pipelines
import registry

pytestmark = pytest.mark.slow

COMMAND = [sys.executable, "-m", "pipelines"]
STUDY = """
name: fragile
variables: {x: {dist: uniform, low: 0, high: 1}}
surrogates:
  curve: {of: [%s], family: polynomial, trials: 6, design: {train: 16, validation: 4, test: 4, calibration: 0}}
"""
SLOW_MODEL = """
    import os, time
    def f(x):
        time.sleep(0.15)
        with open(os.path.join(os.path.dirname(__file__), "calls"), "a") as calls:
            calls.write("".join(f"{os.getpid()}:{row}\\n" for row in x))
        factor = os.path.join(os.path.dirname(__file__), "factor.txt")
        return {"y": x**3 * (float(open(factor).read()) if os.path.exists(factor) else 1)}
"""
KILLING = """
    import os, sys, mlflow, optuna
    from pipelines import cli
    owner, method = {"search": (optuna.Study, "add_trial")}.get(sys.argv[1], (mlflow.MlflowClient, sys.argv[1]))
    original, calls = getattr(owner, method), []
    def dying(*arguments, **keywords):
        calls.append(1)
        if sys.argv[0] != "search" or len(calls) == 4:
            os.kill(os.getpid(), 9)
        return original(*arguments, **keywords)
    setattr(owner, method, dying)
    sys.argv = sys.argv[1:]
    cli.main()
"""


def calls():
    return Path("calls").read_text().split() if Path("calls").exists() else []


def rows_by_process():
    rows = {}
    for process, row in (call.split(":") for call in calls()):
        rows.setdefault(int(process), []).append(row)
    return rows


def test_a_kill_during_simulation_loses_no_finished_row(store, write, spawn, wait_for):
    write("solver.sh", f"#!/bin/sh\nsleep 0.1; echo $1 >> {Path('calls').resolve()}; echo $1\n").chmod(0o755)
    write("study.yaml", STUDY % "{command: [solver.sh, '{{x}}'], parallel: 1, outputs: {y: {pattern: '(.+)'}}}")
    process = spawn([*COMMAND, "run", "study.yaml"])
    wait_for(lambda: len(calls()) >= 6)
    process.kill()
    process.wait()
    assert pipelines.run("study.yaml")["surrogates"]["curve"]["version"] == 1
    assert (len(set(calls())), len(calls()) <= 25) == (24, True)  # one may have been under way


def test_kills_during_search_and_registration_leave_no_half_version(store, write):
    write("study.yaml", STUDY % "{formula: {y: x**3}}")
    write("killing.py", KILLING)
    for stage in ("search", "create_model_version", "set_registered_model_alias"):
        assert subprocess.run([sys.executable, "killing.py", stage, "run", "study.yaml"]).returncode == -signal.SIGKILL
        assert [registry.load(f"curve/{each.version}").version for each in registry.list_versions()] == [1] * (
            "alias" in stage
        )
    resumed = pipelines.run("study.yaml")
    assert registry.load("curve@champion").version == 1
    assert len(store.client.search_runs(["1"], "tags.surrogate = 'curve'")) == 6
    assert resumed == pipelines.run("study.yaml", store="unbroken")


def test_dask_gives_the_same_data_though_a_worker_is_killed(store, write, spawn, serve, wait_for):
    pytest.importorskip("distributed", reason="needs Dask")
    write("model.py", SLOW_MODEL)
    write("study.yaml", STUDY % "{python: model.py:f}")
    dask, local = (
        [sys.executable, "-m", "dask"],
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    address = f"tcp://127.0.0.1:{serve(lambda port: [*dask, 'scheduler', '--port', port, *local])}"
    workers = [spawn([*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local]) for _ in range(2)]
    run = spawn([*COMMAND, "run", "study.yaml", "--scheduler", address, "--out", "cluster"])
    wait_for(lambda: len(calls()) >= 10)
    killed = max(rows_by_process(), key=lambda process: len(rows_by_process()[process]))
    os.kill(killed, signal.SIGKILL)
    assert run.wait(180) == 0
    rows = rows_by_process()
    assert set(rows) == {worker.pid for worker in workers}
    lost, (kept,) = rows.pop(killed), rows.values()
    # Its last row may not have been handed over yet, nor under load the one before.
    assert (len(set(lost + kept)), len(set(kept)), set(lost[:-2]) & set(kept)) == (24, len(kept), set())
    pipelines.run("study.yaml", "here", "other-store", workers=1)
    assert Path("cluster/results.json").read_text() == Path("here/results.json").read_text()
    write("factor.txt", "2")
    pipelines.run("study.yaml", scheduler=address)
    assert registry.load("curve/2")(x=0.5)["y"] == pytest.approx(2 * 0.5**3)


def test_a_slow_python_model_spreads_over_processes(store, write):
    write("model.py", SLOW_MODEL)
    pipelines.run(write("study.yaml", STUDY.replace("train: 16", "train: 40") % "{python: model.py:f}"), workers=2)
    assert (len(calls()), len(rows_by_process()) > 1) == (48, True)


def test_four_trainings_at_once_on_a_new_store(spawn):
    x = np.linspace(0, 1, 40)
    pd.DataFrame({"x": x, "y": x**3}).to_csv("runs.csv", index=False)
    train = [
        *COMMAND,
        "train",
        "runs.csv",
        "--target",
        "y",
        "--name",
        "curve",
        "--family",
        "polynomial",
        "--trials",
        "1",
    ]
    assert [process.wait(240) for process in [spawn([*train, "--seed", seed]) for seed in range(4)]] == [0] * 4
    versions = registry.list_versions()
    assert ([each.version for each in versions], sum(len(each.aliases) for each in versions)) == ([1, 2, 3, 4], 1)


def test_a_full_disk_gets_a_message_and_leaves_the_store_usable(store, write):
    write("study.yaml", STUDY % "{formula: {y: x**3}}")
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192))  # noqa: E731
    finished = subprocess.run([*COMMAND, "run", "study.yaml"], preexec_fn=limit, capture_output=True, text=True)
    assert (finished.returncode, "Traceback" in finished.stderr) == (2, False), finished.stderr
    assert "mlruns" in finished.stderr
    assert pipelines.run("study.yaml")["surrogates"]["curve"]["version"] == 1


def test_a_server_that_is_down_gets_a_message(cli, free_port):
    code, _, err = cli("registry", "list", "--store", f"http://127.0.0.1:{free_port()}")
    assert (code, "does not answer" in err) == (2, True)
