"""Signals, outages and deletions, with real processes on loopback."""

import http.client
import http.server
import logging
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import CancelledError
from pathlib import Path

import pytest

import firesurrogate as fs
from datagen.runs.cluster import open_cluster
from registry.ui import UI_ENVIRONMENT, ui_command

COMMAND = [sys.executable, "-m", "pipelines", "run", "study.yaml"]
STUDY = """
name: fragile
variables: {x: {dist: uniform, low: 0, high: 1}}
surrogates:
  curve: {of: [%s], family: polynomial, trials: 2, design: {train: 8, validation: 4, test: 4, calibration: 0}}
"""
DASK = [sys.executable, "-m", "dask"]
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def hanging(write, store, wait_for):
    """A study whose solver hangs in its fourth row. Calling this waits for that, and gives the solver's process."""
    here = Path.cwd()
    script = f"""\
        #!/bin/sh
        echo $1 >> {here}/calls
        if [ $(wc -l < {here}/calls) -eq 4 ]; then echo $$ > {here}/pid; exec sleep 300; fi
        echo $1
    """
    write("solver.sh", script).chmod(0o755)
    write("study.yaml", STUDY % "{command: [solver.sh, '{{x}}'], parallel: 1, outputs: {y: {pattern: '(.+)'}}}")

    def solver():
        wait_for(lambda: Path("pid").exists() and Path("pid").read_text())
        return int(Path("pid").read_text())

    return solver


def is_alive(process):
    return Path(f"/proc/{process}/cwd").exists()


def statuses(store):
    return [run.info.status for run in store.client.search_runs(["1"], "attributes.run_name = 'fragile'")]


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_stops_the_solvers_and_keeps_the_rows(store, spawn, hanging, no_figures, number):
    run = spawn(COMMAND, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL))
    solver = hanging()
    if number == signal.SIGTERM:  # a cluster's scheduler signals every process of the job
        os.kill(solver, number)
    run.send_signal(number)
    said = run.communicate(timeout=60)[1]
    assert (run.returncode, is_alive(solver), statuses(store), "Traceback" in said) == (
        128 + number,
        False,
        ["KILLED"],
        False,
    )
    assert "rows_without_result" not in {each["kind"] for each in fs.run("study.yaml")["ranked_warnings"]}
    assert len(Path("calls").read_text().split()) == 16 + 1


@pytest.mark.slow
def test_a_run_is_closed_after_a_hard_kill_and_not_before(store, spawn, hanging, no_figures):
    run, solver = spawn(COMMAND), hanging()
    fs.run({"name": "other"})
    assert statuses(store) == ["RUNNING"]
    run.kill(), run.wait(), os.kill(solver, signal.SIGKILL)
    fs.run({"name": "other"})
    assert statuses(store) == ["KILLED"]


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["lost scheduler", "stopped run"])
def test_a_cluster(spawn, serve, hanging, wait_for, fault):
    pytest.importorskip("distributed", reason="needs Dask")
    port = serve(lambda port: [*DASK, "scheduler", "--port", port, "--pid-file", "scheduler.pid", *LOCAL])
    with Path("said").open("w") as said:
        run = spawn([*COMMAND, "--scheduler", f"tcp://127.0.0.1:{port}"], stderr=said)
    wait_for(lambda: "Waiting for workers" in Path("said").read_text())
    spawn([*DASK, "worker", f"tcp://127.0.0.1:{port}", "--nthreads", "1", "--no-nanny", *LOCAL])
    solver = hanging()
    os.kill(int(Path("scheduler.pid").read_text()), signal.SIGKILL) if fault == "lost scheduler" else run.terminate()
    code, text = run.wait(120), Path("said").read_text()
    assert (code, text.count("was lost"), "Traceback" in text) == (
        (2, 1, False) if fault == "lost scheduler" else (143, 0, False)
    ), text
    wait_for(lambda: not is_alive(solver))


@pytest.mark.slow
def test_no_thread_is_left_waiting_for_a_closed_cluster(serve, spawn):
    """Python would wait for that thread at its exit, for ever."""
    pytest.importorskip("distributed", reason="needs Dask")
    address = f"tcp://127.0.0.1:{serve(lambda port: [*DASK, 'scheduler', '--port', port, *LOCAL])}"
    spawn([*DASK, "worker", address, "--nthreads", "1", "--no-nanny", *LOCAL])
    with open_cluster(address) as executor:
        assert executor.submit(abs, -2).result() == 2
        futures = [executor.submit(time.sleep, 1) for _ in range(50)]
    assert all(future.done() for future in futures)
    with pytest.raises(CancelledError):
        executor.submit(abs, -2)


@pytest.mark.slow
def test_analyses_of_slow_models_use_a_cluster_and_give_the_same_results(store, serve, spawn, write, no_figures):
    pytest.importorskip("distributed", reason="needs Dask")
    address = f"tcp://127.0.0.1:{serve(lambda port: [*DASK, 'scheduler', '--port', port, *LOCAL])}"
    spawn([*DASK, "worker", address, "--nthreads", "1", "--no-nanny", *LOCAL])
    code = f"""
        import os, time
        import numpy as np

        def f(temperature_c):
            with open({str(Path("rows").resolve())!r}, "a") as rows:
                rows.write(f"{{os.getpid()}}\\n" * len(temperature_c))
            time.sleep(0.004 * len(temperature_c))
            return {{"y": np.where(temperature_c > 735, np.nan, temperature_c)}}
    """
    write("slow.py", code)
    study = {
        "name": "spread",
        "variables": {"time_min": {"dist": "uniform", "low": 5, "high": 25}},
        "model": [
            {"builtin": "bare_steel_temperature", "with": {"section_factor_per_m": 200}},
            {"python": "slow.py:f"},
        ],
        "analyses": {"a": {"kind": "distribution", "of": "y", "samples": 300, "failed_runs": 999}},
    }
    away, processes = fs.run(study, scheduler=address), Path("rows").read_text().split()
    assert (len(processes), str(os.getpid()) in processes) == (300, False)
    assert "failed_runs" in {each["kind"] for each in away["ranked_warnings"]}
    assert dict(fs.run(study)) == dict(away)


def test_dask_logs_no_traceback_of_its_own():
    """Whether it would depends on a race, so the test above cannot be relied on to show it."""
    pytest.importorskip("distributed", reason="needs Dask")
    with pytest.raises(fs.InputError, match="cannot reach"), open_cluster("nonsense://127.0.0.1:1"):
        pass
    loggers = [name for name in logging.root.manager.loggerDict if name.startswith("distributed.")]
    assert "distributed.client" in loggers
    assert [name for name in loggers if logging.getLogger(name).isEnabledFor(logging.ERROR)] == []


@pytest.mark.slow
def test_a_server_that_is_away_for_a_minute_costs_no_work(store, serve, write):
    port, away_until = serve(lambda port: ui_command(store, port), env=os.environ | UI_ENVIRONMENT), []

    class Proxy(http.server.BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if b"trial 1" in body and not away_until:
                away_until.append(time.monotonic() + 60)
            status, content = 503, b""
            if not away_until or time.monotonic() > away_until[0]:
                server = http.client.HTTPConnection("127.0.0.1", port)
                server.request(self.command, self.path, body, {"Content-Type": "application/json"})
                status, content = (answer := server.getresponse()).status, answer.read()
            self.send_response(status)
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_HEAD = do_POST = do_PATCH = relay

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        write("study.yaml", STUDY % "{formula: {y: x**3}}")
        finished = subprocess.run(
            [*COMMAND, "--store", f"http://127.0.0.1:{proxy.server_port}"], capture_output=True, text=True
        )
        proxy.shutdown()
    assert (finished.returncode, len(away_until), statuses(store)) == (0, 1, ["FINISHED"]), finished.stderr


def test_training_recovers_from_deletions_in_mlflow(store, write, no_figures):
    first, second = (write(f"{name}.yaml", STUDY % f"{{formula: {{y: {name}}}}}") for name in ("x", "x*x"))
    fs.run(first), fs.run(second)
    store.client.delete_model_version("curve", "2")
    with pytest.raises(fs.RegistryError, match="Train it again, or run `firesurrogate registry promote curve/1`"):
        fs.load("curve")
    fs.run(first)
    shutil.rmtree(
        store.client.get_model_version_download_uri("curve", str(fs.load("curve").version)).removeprefix("file://")
    )
    with pytest.raises(fs.RegistryError, match="Train it again"):
        fs.load("curve")
    fs.run(first)
    assert (fs.load("curve").version > 1, fs.load("curve")(x=0.5)["y"]) == (True, pytest.approx(0.5))


@pytest.mark.parametrize("uri", ["databricks", "databricks-uc", "databricks://team"])
def test_mlflows_own_schemes_are_no_folders(monkeypatch, uri):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    assert (fs.Store().uri, fs.Store().database) == (uri, None)
    assert fs.Store("./databricks").database == Path("databricks/mlflow.db").resolve()
