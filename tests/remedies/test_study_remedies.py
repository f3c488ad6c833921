"""Each message of a study, a command or a built-in model that names an option is provoked, and then followed."""

import json
import os
import re
import shlex
import socket
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pandas as pd
import pytest
from onnx import TensorProto, helper, numpy_helper
from pytest import approx  # noqa: PT013
from scipy import stats

import firesurrogate as fs
from registry.ui import ui_command

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("store", "no_figures")]

UNIT, NORMAL = {"dist": "uniform", "low": 0, "high": 1}, {"dist": "normal", "mean": 0, "sd": 1}
LINE = {"family": "polynomial", "params": {"degree": 1, "regularization": 0, "log_outputs": False}, "trials": 1}
SMALL = {"train": 40, "validation": 20, "test": 20}
FIT = "--family polynomial --params degree=1,regularization=0,log_outputs=false --trials 1 --workers 1"
TRAIN = f"train runs.csv --target y --name m {FIT}"


def steps(**formulas):
    return [{"formula": formulas}]


def merged(given, change):
    """None removes a key, and a list takes the place of the former."""
    if not (isinstance(given, dict) and isinstance(change, dict)):
        return change
    return {key: merged(given.get(key), value) for key, value in (given | change).items() if value is not None}


def surrogate(**keys):
    return {"surrogates": {"m": keys}}


def analysis(**keys):
    return {"analyses": {"it": keys}}


def runs(rows=100, seed=0):
    frame = pd.DataFrame(np.random.default_rng(seed).uniform(size=(rows, 2)), columns=["a", "b"])
    return frame.assign(y=1 + 2 * frame["a"] - frame["b"])


@pytest.fixture
def command(cli):
    return lambda line: cli(*shlex.split(line))


@pytest.fixture
def run(cli):
    """What a study says, and the results of its analysis unless it is refused."""

    def run_study(study, *flags):
        Path("s.yaml").write_text(json.dumps(study))
        finished = cli("run", "s.yaml", "--out", "out", "--workers", 1, *flags)
        found = json.loads(Path("out/results.json").read_text()) if finished.code == 0 else None
        return finished.err + finished.out + json.dumps(found, ensure_ascii=False), found and found["analyses"]["it"]

    return run_study


# Studies. In each, the mean of y is 2 unless another answer is given.
PLAIN = {"name": "s", "variables": {"a": UNIT}, "model": steps(y="1 + 2 * a")}
PLAIN |= analysis(kind="distribution", of="y", samples=1000, quantiles=[0.5])
FITTED = PLAIN | surrogate(of=PLAIN["model"], design=SMALL, **LINE) | {"model": [{"surrogate": "m"}]}
TABLED = merged(FITTED, surrogate(of=None, design=None, data="runs.csv", outputs=["y"]) | {"variables": {"b": 0}})
LACKING = merged(FITTED, surrogate(of=steps(y="1 + k * a")))
SWAPPED = merged(
    FITTED, surrogate(of=steps(t="y - 2 * a"), inputs={"y": [0, 4]}, swap={"y": "t"}) | {"variables": {"t": 1}}
)
FAILING = merged(
    FITTED,
    analysis(kind="reliability", limit_state="y", of=None, samples=None, quantiles=None)
    | {"variables": {"a": {"low": None, "high": None} | NORMAL}},
)
NARROW = merged(FAILING, surrogate(of=steps(y="5 - a"), inputs={"a": [-4.2, 7]}))
UPDATED = {"name": "s", "variables": {"a": NORMAL, "b": NORMAL}, "model": steps(y="a + 0 * b")}
UPDATED["analyses"] = {
    "test": {"kind": "calibration", "update": ["a"], "observe": {"y": [1]}, "noise_sd": 1, "samples": 400},
    "it": {"kind": "reliability", "limit_state": "3 - y", "posterior": "test"},
}
UPDATED_PF = stats.norm.sf(3, 0.5, 0.5**0.5)  # a is normal with mean and variance 1/2, given y
FIRE = [{"builtin": "gas_temperature", "as": {"gas_temperature_c": "y"}}]
MINUTES = merged(
    FITTED,
    surrogate(of=FIRE, inputs={"time_min": [59, 61]})
    | {"variables": {"a": None, "time_min": UNIT | {"low": 59.5, "high": 60.5}}},
)
ISO_60_C = 20 + 345 * np.log10(481)
STUDIES = {
    "remove verify": ("or remove `verify`", merged(TABLED, analysis(verify=50)), analysis(verify=None), 2),
    "remove verify, active": (
        "and any method: active",
        merged(
            TABLED,
            analysis(kind="reliability", limit_state="y - 1.5", method="active", of=None, samples=None, quantiles=None),
        ),
        analysis(method=None),
        0.25,
    ),
    "idle true_model": (
        "only `verify` and active learning run it",
        merged(FITTED, analysis(true_model=steps(y="2 + 2 * a"))),
        analysis(verify=50),
        3,
    ),
    "as a variable": ("Make it a variable", LACKING, {"variables": {"k": 2}}, 2),
    "as a range": (
        "give it a range under `inputs`",
        LACKING,
        surrogate(inputs={"k": [1, 3]}, params={"degree": 2}) | {"model": [{"surrogate": "m", "with": {"k": 2}}]},
        2,
    ),
    "under with": (
        "or set it under `with`",
        LACKING,
        surrogate(of=[{"formula": {"y": "1 + k * a"}, "with": {"k": 2}}]),
        2,
    ),
    "no inputs": (
        "Give ranges under `inputs`",
        merged(FITTED, {"variables": {"a": 0.5, "b": UNIT}}),
        surrogate(inputs={"a": [0, 1]}),
        2,
    ),
    "held fixed": (
        "give the surrogate its range under `inputs`",
        merged(LACKING, {"variables": {"k": 1}} | analysis(variables={"k": 2})),
        surrogate(inputs={"k": [1, 3]}, params={"degree": 2}),
        2,
    ),
    "a choice": (
        "List its names under `inputs`",
        merged(MINUTES, surrogate(inputs={"fire": [0, 1]})),
        surrogate(inputs={"fire": ["iso834", "hydrocarbon"]})
        | {"model": [{"surrogate": "m", "with": {"fire": "iso834"}}]},
        ISO_60_C,
    ),
    "along": (
        "`along` gives the values of t. Remove its range",
        merged(
            FITTED,
            surrogate(of=steps(y="t + 2 * a"), inputs={"t": [0, 2]}, along={"t": [0, 1, 2]}) | {"variables": {"t": 1}},
        ),
        surrogate(inputs=None),
        2,
    ),
    "outputs": (
        r"as in `outputs: \[moment_knm\]`",
        merged(TABLED, surrogate(outputs=None)),
        surrogate(outputs=["y"]),
        2,
    ),
    "censored": (
        "Name that alone under `outputs`",
        merged(FITTED, surrogate(of=steps(y="min(1 + 2 * a, 2.8)", z="a", cut="a > 0.9"), censored="cut")),
        surrogate(outputs=["y"]),
        2,
    ),
    "growth": (
        "needs `max_train`, and `target_r2`",
        merged(FITTED, surrogate(design={"max_train": 80})),
        surrogate(design={"target_r2": 0.99}),
        2,
    ),
    "swap": ("Remove `outputs`", merged(SWAPPED, surrogate(outputs=["y"])), surrogate(outputs=None), 2),
    "formula": (
        "A formula goes under `model`",
        merged(PLAIN, {"variables": {"y": "1 + 2 * a"}, "model": None}),
        {"variables": {"y": None}, "model": PLAIN["model"]},
        2,
    ),
    "backticks": (
        "goes in `backticks`",
        PLAIN | {"variables": {"live load": UNIT}, "model": steps(y="1 + 2 * live load")},
        {"model": steps(y="1 + 2 * `live load`")},
        2,
    ),
    "wider ranges": ("Widen the ranges under `inputs`", NARROW, surrogate(inputs={"a": [-8, 8]}), stats.norm.sf(5)),
    "verify for a domain": (
        "Widen the ranges under `inputs`, or add `verify`",
        NARROW,
        analysis(verify=100),
        stats.norm.sf(5),
    ),
    "verify for an error": (
        "Add `verify`, or improve them",
        merged(FAILING, surrogate(of=steps(y="3 - a - 0.2 * a**2"))),
        analysis(verify=300),
        stats.norm.sf((3.4**0.5 - 1) / 0.4),
    ),
    "true likelihood": (
        "`reliability` with method: auto",
        merged(UPDATED, analysis(method="form")),
        analysis(method="auto"),
        UPDATED_PF,
    ),
    "update": (
        "`update` must list b too",
        UPDATED | {"correlation": [["a", "b", 0.5]]},
        {"analyses": {"test": {"update": ["a", "b"]}}},
        UPDATED_PF,
    ),
}
# These are refused before any training, so the true model shows as well that the remedy works, and far sooner.
UNTRAINED = {"as a variable", "as a range", "under with", "no inputs", "a choice", "along", "growth", "swap"}
# These are warnings, of this kind. The others are errors.
WARNED = {
    "held fixed": "held_fixed",
    "wider ranges": "outside_domain",
    "verify for a domain": "outside_domain",
    "verify for an error": "surrogate_error",
    "true likelihood": "fitted_posterior",
}


def last_warnings(kind):
    """The texts of this kind in the last study's results, unless they are mere notes."""
    ranked = json.loads(Path("out/results.json").read_text())["ranked_warnings"]
    return [text for each in ranked if each["kind"] == kind and each["level"] != "note" for text in each["texts"]]


def answer_of(found):
    return found["pf" if "pf" in found else "mean"]["value"]


@pytest.mark.parametrize("name", STUDIES)
def test_a_study(run, name):
    (said, study, change, answer), flags = STUDIES[name], ["--direct"] * (name in UNTRAINED)
    runs().to_csv("runs.csv", index=False)
    before, found = run(study, *flags)
    assert re.search(said, before)
    assert (found is not None) == (name in WARNED)
    if name in WARNED:
        assert re.search(said, " ".join(last_warnings(WARNED[name])))
    after, found = run(merged(study, change), *flags)
    assert found is not None, after
    assert not re.search(said, after)
    if name in WARNED:
        assert last_warnings(WARNED[name]) == []
    assert answer_of(found) == approx(answer, rel=0.15 if "pf" in found else 0.005)


@pytest.mark.parametrize(
    ("said", "keys"),
    [("Widen its range under `inputs`", {"inputs": {"y": [0, 2]}}), ("Loosen `keep`", {"keep": "t < 0.5"})],
)
def test_a_swap_without_a_solution(run, said, keys):
    loose = merged(SWAPPED, surrogate(keep="t < 2"))
    assert said in run(merged(loose, surrogate(**keys)), "--direct")[0]
    assert answer_of(run(loose, "--direct")[1]) == approx(2, abs=0.01)


@pytest.mark.parametrize("study", [PLAIN, FITTED], ids=["analysis", "surrogate"])
def test_mended_rows_are_retried(run, write, study):
    """The analysis's solver works in some rows, and the surrogate's in none."""
    works = f"test -e {shlex.quote(str(Path('licence').resolve()))}" + " || test ${1%.*} = 1" * (study is PLAIN)
    write("solver.sh", f"{works} && echo $1")
    is_partial = study is PLAIN
    solver = [
        {
            "command": ["sh", "solver.sh", "{{ 1 + 2 * a }}"],
            "depends": ["solver.sh"],
            "outputs": {"y": {"pattern": "(.+)"}},
        }
    ]
    few = {"train": 8, "validation": 3, "test": 3}
    study = merged(
        study, analysis(samples=20) | ({"model": solver} if study is PLAIN else surrogate(of=solver, design=few))
    )
    assert ("run with --retry-failed" if is_partial else "Mend that, and run again") in run(study)[0]
    write("licence", "")
    assert (run(study)[1] is None) == is_partial
    assert answer_of(run(study, *["--retry-failed"] * is_partial)[1]) == approx(2, abs=0.03)


def test_one_worker_after_one_died(run, write, monkeypatch):
    write(
        "model.py",
        f"""
        import os
        def f(a):
            if os.getpid() != {os.getpid()}:
                os._exit(1)
            return {{"y": 1 + 2 * a}}
        """,
    )
    monkeypatch.setattr("datagen.runs.true_runs.function_runs._WORTH_PROCESSES_S", 0)
    study = merged(FITTED, surrogate(of=[{"python": "model.py:f"}]))
    assert "Run again, with --workers 1" in run(study, "--workers", 2)[0]
    assert answer_of(run(study, "--workers", 1)[1]) == approx(2, abs=0.01)


def test_runs_of_a_function_in_a_file_are_reused(write):
    text = (
        "import numpy as np\ndef f(a):\n    print(file=open('calls', 'a'))\n    return {'y': np.loadtxt('k.txt') * a}\n"
    )
    write("k.txt", "2")
    exec(text, made := {})
    with pytest.warns(fs.ModelWarning, match="write `python: file.py:function`"):
        fs.run(merged(FITTED, surrogate(of=[{"python": made["f"]}])), workers=1)
    write("file.py", text)
    calls = []
    with warnings.catch_warnings(action="error", category=fs.ModelWarning):
        for _ in range(2):
            found = fs.run(merged(FITTED, surrogate(of=[{"python": "file.py:f"}])), workers=1)
            calls.append(Path("calls").read_text())
    assert (calls[0], answer_of(found["analyses"]["it"])) == (calls[1], approx(1, abs=0.01))


def test_the_truth_is_passed_and_a_model_is_named(run):
    run(FITTED)
    model, checked = fs.load("m"), fs.Distribution(of="y", samples=1000, verify=50)
    with pytest.raises(fs.InputError, match="Pass it as `truth`"):
        checked.run(model, {"a": UNIT}, seed=0)
    assert checked.run(model, {"a": UNIT}, seed=0, truth=lambda a: {"y": 2 + 2 * a})["mean"]["value"] == approx(
        3, abs=0.01
    )
    with pytest.raises(fs.InputError, match="give it as `model`"):
        fs.run(PLAIN | {"model": [{"python": model}]})
    assert answer_of(fs.run(PLAIN | {"model": [{"model": model}]})["analyses"]["it"]) == approx(2, abs=0.01)


def fill(path, formula="y = 1 + 2 * a"):
    pd.read_csv(path).eval(formula).to_csv(path, index=False)


@pytest.mark.parametrize("name", ["it", "m"])
def test_a_design_is_handed_out_and_sampled_anew(run, command, name):
    planned = merged(FITTED, surrogate(of=None, data="d.csv", outputs=["y"]))
    study = merged(PLAIN, analysis(data="d.csv")) if name == "it" else planned
    assert "Write the design with `firesurrogate sample`" in run(study)[0]
    assert "give the file as `data`" in command(f"sample s.yaml {name} --out d.csv").err
    fill("d.csv")
    assert answer_of(run(study)[1]) == approx(2, abs=0.01)
    assert "Restore them, or sample anew" in run(study | {"seed": 1})[0]
    assert "delete it first" in command(f"sample s.yaml {name} --out d.csv").err
    Path("d.csv").unlink()
    command(f"sample s.yaml {name} --out d.csv")
    fill("d.csv", "y = 2 + 2 * a")
    assert answer_of(run(study | {"seed": 1})[1]) == approx(3, abs=0.01)


def test_a_design_needs_ranges(command):
    runs().to_csv("runs.csv", index=False)
    Path("s.yaml").write_text(json.dumps(TABLED))
    assert "needs `design` or ranges under `inputs`" in command("sample s.yaml m --out d.csv").err
    for change, rows in ((surrogate(design=SMALL), 100), (surrogate(inputs={"a": [0, 1]}), 3199)):
        Path("s.yaml").write_text(json.dumps(merged(TABLED, change)))
        assert (command(f"sample s.yaml m --out {rows}.csv").code, len(pd.read_csv(f"{rows}.csv"))) == (0, rows)


def test_few_rows_are_simulated(run, command, write):
    write("few.csv", "time_min\n60\n")
    study = merged(PLAIN, {"variables": None, "model": FIRE} | analysis(samples=None, rows="few.csv"))
    assert "use `firesurrogate simulate`" in run(study)[0]
    command("simulate gas_temperature few.csv --out o.csv")
    assert pd.read_csv("o.csv")["gas_temperature_c"].tolist() == approx([ISO_60_C])


# Tables to train on: the message, the table, the flags before and after, and y at a = 0.9, b = 0.1 and any more inputs.
RUNS = runs()
CURVES = runs(24).merge(pd.DataFrame({"t": range(4)}), "cross").eval("y = y + t")
AB = "--input a --input b"
TRAININGS = {
    "along": ("Give --along 't [s]'", CURVES.rename(columns={"t": "t [s]"}), "", "--along 't [s]'", {"t [s]": 2}, 4.7),
    "changes in a run": ("Name the inputs", CURVES.eval("gas = y * y"), "--along t", f"--along t {AB}", {"t": 2}, 4.7),
    "bound": ("write NAME=LOW:HIGH", RUNS, "--bound y=0", "--bound y=0:", {}, 2.7),
}


def kinds_of(reference):
    return [each.kind for each in fs.load(reference).doubts]


@pytest.mark.filterwarnings("ignore::datagen.ModelWarning")
@pytest.mark.parametrize("name", TRAININGS)
def test_a_training(command, name):
    said, table, before, after, more, answer = TRAININGS[name]
    table.to_csv("runs.csv", index=False)
    assert said in command(f"{TRAIN} {before}").err
    finished = command(f"{TRAIN} {after}")
    assert (finished.code, said in finished.err) == (0, False), finished.err
    if name == "along":  # the others are errors
        assert ["curves_as_rows" in kinds_of(f"m/{version}") for version in (1, 2)] == [True, False]
    assert fs.load("m")(a=0.9, b=0.1, **more)["y"] == approx(answer, rel=0.01)


def test_the_inputs_are_named(command):
    more = {"no": range(119), "count": range(119, 0, -1), "kind": [f"k{at % 30}" for at in range(119)]}
    runs(119).assign(**more).eval("y = y + no").to_csv("runs.csv", index=False)
    remedies = re.findall(r"--input, or `inputs` in a study\) to (.*)\.", command(TRAIN).err)
    assert set(remedies) == {"use it", "leave it out", "use its 30 kinds"}
    assert "--input" not in command(f"{TRAIN} {AB} --input no --input kind").err
    assert ["doubtful_input" in kinds_of(f"m/{version}") for version in (1, 2)] == [True, False]
    assert fs.load("m/2")(a=0.9, b=0.1, no=7, kind="k7")["y"] == approx(9.7, rel=0.01)


@pytest.mark.filterwarnings("ignore::datagen.ModelWarning")
def test_a_highest_value_is_censored_or_a_bound(command):
    name, highest = "M [kNm]", 2.2345612  # a name that a shell would split, and more digits than a message shows
    table = RUNS.assign(y=RUNS["y"].clip(upper=highest), ended=1 * (RUNS["y"] > highest))
    table.rename(columns={"y": name}).to_csv("runs.csv", index=False)
    train = f"train runs.csv --target '{name}' --name m {FIT} {AB}"
    bound = re.search(r"give it to --censored.* give (--bound .*) \(in a study", command(train).err)[1]
    assert "tied_outputs" in kinds_of("m/1")
    for version, flags, answer in ((2, "--censored ended", 2.7), (3, bound, highest)):
        finished = command(f"{train} {flags}")
        assert (finished.code, "tied_outputs" in kinds_of(f"m/{version}")) == (0, False), finished.err
        assert fs.load(f"m/{version}")(a=0.9, b=0.1)[name] == approx(answer, rel=0.01)


def test_a_logarithm_that_may_hide_a_zero():
    table, corner = runs(60).eval("y = exp(-5 * a - b)"), runs(60)[["a", "b"]].max().to_dict()

    def said(params=None, **keys):
        params = {"degree": 1} | (params or {})
        found = fs.train(table, "y", "m", family="polynomial", params=params, trials=2, workers=1, **keys).evaluate(
            corner
        )
        return [flag for flag, rows in found.flags.items() if rows.any()], found.outputs["y"][0]

    (flag,) = said()[0]
    assert (flag.kind, flag.subject, "logarithm" in flag.reason) == ("unseen_output", "y", True)
    assert re.search(r"log_outputs=false; if not, .* `bounds: \{y: \[0, null\]\}`", flag.reason)
    assert said(bounds={"y": [0, None]}) == ([], approx(np.exp(-5 * corner["a"] - corner["b"]), rel=0.01))
    plain, value = said({"log_outputs": False})  # a negative prediction is flagged too, with the same kind
    assert (any("logarithm" in each.reason for each in plain), value < 0) == (False, True)


@pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
def test_gradient_descent():
    def fitted(solver="gradient_descent", **keys):
        return fs.PolynomialRegressor(1, solver=solver, **keys).fit(RUNS[["a", "b"]].to_numpy(), RUNS["y"])

    with pytest.raises(Warning, match="Raise max_iterations, or use the direct solver"):
        fitted(max_iterations=1)
    with pytest.raises(fs.DivergenceError, match="or leave it unset") as caught:
        fitted(learning_rate=9)
    limit = float(re.search(r"to below ([\d.]+)", str(caught.value))[1])
    for keys in (
        {"max_iterations": 1000},
        {"solver": "direct", "max_iterations": 1},
        {"learning_rate": 0.99 * limit},
        {},
    ):
        assert fitted(**keys).predict([[0.9, 0.1]]) == approx(2.7, rel=0.01)


# The registry.
def test_another_store_a_champion_and_rows_to_compare_on(command, store):
    for seed, slope in enumerate((2, 3)):
        runs(40).eval(f"y = 1 + {slope} * a - b").to_csv("runs.csv", index=False)
        command(f"{TRAIN} --seed {seed}")
    runs(50, 2).to_csv("true.csv", index=False)
    assert "with --data" in command("registry compare m/1 m/2").err
    finished = command("registry compare m/1 m/2 --data true.csv")
    assert (finished.code, "--data" in finished.err, "m/1 is better" in finished.out) == (0, False, True), finished.out
    predict = "predict m true.csv --out o.csv"
    runs(5, 2)[["a", "b"]].to_csv("true.csv", index=False)
    assert "choose another --store" in command(f"{predict} --store empty").err
    store.client.delete_registered_model_alias("m", "champion")
    assert command(re.search("`firesurrogate (.*)`", command(predict).err)[1]).code == 0
    assert command(f"{predict} --store mlruns").code == 0
    assert pd.read_csv("o.csv").eval("y - (1 + 3 * a - b)").abs().max() < 1e-6


def test_a_deleted_experiment_is_restored(run, store):
    run(PLAIN)
    store.client.delete_experiment(store.client.get_experiment_by_name("s").experiment_id)
    line = re.search("`(.*mlflow experiments restore.*)`", run(PLAIN)[0])[1]
    assert answer_of(run(PLAIN | {"name": "renamed"})[1]) == approx(2, abs=0.01)
    shell = {key: value for key, value in os.environ.items() if key != "MLFLOW_TRACKING_URI"}
    shell["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), shell["PATH"]])
    finished = subprocess.run(line, shell=True, env=shell, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr[-400:]
    assert answer_of(run(PLAIN)[1]) == approx(2, abs=0.01)


@pytest.mark.parametrize(
    ("table", "flags", "row"),
    [
        (RUNS[:30], "--family gaussian_process", {}),
        (CURVES, f"{FIT} --along t", {"t": 0}),
        (RUNS[:30], f"{FIT} --base m", {}),
    ],
    ids=["family", "curves", "base"],
)
def test_what_no_workbook_holds_goes_to_onnx(command, table, flags, row):
    table.to_csv("runs.csv", index=False)
    if "--base" in flags:
        command(TRAIN)
    command(f"train runs.csv --target y --name it --trials 1 --workers 1 {flags}")
    assert "Use --format onnx" in command("registry export it --format xlsx --out it.xlsx").err
    assert "Give --format onnx" in command("registry export it --out it.onnx").err
    assert command("registry export it --out it.onnx --format onnx")[::2] == (0, "")
    feed = {name: np.array([float(value)]) for name, value in ({"a": 0.9, "b": 0.1} | row).items()}
    assert onnxruntime.InferenceSession("it.onnx").run(["y"], feed)[0] == approx(2.7, rel=0.01)


def test_the_ui_gets_another_store_and_port(command, store, free_port):
    assert "choose another --store" in command("ui --store empty").err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Choose another with --port" in command(f"ui --store mlruns --port {taken.getsockname()[1]}").err
        port = free_port()
        assert str(port) in ui_command(store, port)  # tests/registry/test_ui.py starts it so


def graph(by_name):
    """y = 2 a − b and z = a + 5 b, from one input or from a and b."""
    given = [
        helper.make_tensor_value_info(name, TensorProto.DOUBLE, [None, 1 if by_name else 2])
        for name in by_name or ["in"]
    ]
    nodes = [
        helper.make_node("Concat", [each.name for each in given], ["x"], axis=1),
        helper.make_node("MatMul", ["x", "w"], ["out"]),
    ]
    out, weights = helper.make_tensor_value_info("out", TensorProto.DOUBLE, [None, 2]), np.array([[2.0, 1], [-1, 5]])
    whole = helper.make_graph(nodes, "plane", given, [out], [numpy_helper.from_array(weights, "w")])
    onnx.save(helper.make_model(whole, opset_imports=[helper.make_opsetid("", 13)], ir_version=8), "m.onnx")


YZ = "--data runs.csv --target y --target z"


@pytest.mark.parametrize(
    ("said", "by_name", "columns", "before", "after"),
    [
        ("needs --data and --target", "", "abyz", "", YZ),
        ("needs both --data and --target", "", "abyz", "--data runs.csv", YZ),
        ("takes 2 inputs.* Give each with --input", "", "abcyz", YZ, f"{YZ} {AB}"),
        ("changed over.* Give each with --input", "", "bayz", YZ, f"{YZ} {AB}"),
        ("Name its inputs with --input: a, b", "ab", "abcyz", YZ, f"{YZ} {AB}"),
        ("Give --target in the model's order", "", "abyz", "--data runs.csv --target z --target y", YZ),
    ],
)
def test_an_onnx_model_is_wired(command, said, by_name, columns, before, after):
    graph(by_name)
    RUNS.eval("y = 2 * a - b\nz = a + 5 * b\nc = a * b")[list(columns)].to_csv("runs.csv", index=False)
    assert re.search(said, command(f"registry import m.onnx {before}").err)
    assert command(f"registry import m.onnx {after}").code == 0
    assert fs.load("m")(a=0.9, b=0.1) == {"y": approx(1.7), "z": approx(1.4)}


# Built-in models. Each has the message, the model, its inputs and the change.
BAR = {"section_factor_per_m": 160, "insulation_mm": 38, "time_min": 60}
SLAB = {"fc_mpa": 30, "fy_mpa": 500, "cover_mm": 25, "thickness_mm": 120, "steel_area_mm2": 800, "bar_diameter_mm": 10}
SECTION = {"width_mm": 300, "cover_mm": 30, "bars_per_side": 2, "bar_diameter_mm": 20, "fc_mpa": 30, "fy_mpa": 500}
STRAIGHT = SECTION | {"length_mm": 4000, "time_min": 0}
BURNING = SECTION | {"length_mm": 4000, "eccentricity_mm": 60}
BURNT_OUT = BURNING | {"fire": "parametric", "opening_factor": 0.04, "convection_w_m2k": 25, "fire_load_mj_m2": 600}
PORTAL = {f"column_{key}": value for key, value in SECTION.items()} | {
    "time_min": 0,
    "span_mm": 6000,
    "height_mm": 4000,
}
PORTAL |= {
    "beam_width_mm": 300,
    "beam_depth_mm": 500,
    "beam_bar_diameter_mm": 20,
    "beam_fc_mpa": 30,
    "beam_fy_mpa": 500,
}
PORTAL |= {f"beam_{side}_cover_mm": 30 for side in ("side", "bottom", "top")} | {
    "beam_load_kn_m": 10,
    "bases": "pinned",
}
BUILTINS = {
    "perimeter": ("Give section_perimeter_mm", "protected_steel_temperature", BAR, {"section_perimeter_mm": 1500}),
    "bar": (
        "or set insulation_perimeter to log_mean",
        "protected_steel_temperature",
        BAR,
        {"insulation_perimeter": "log_mean"},
    ),
    "log_mean": (
        "Set insulation_perimeter to log_mean",
        "protected_steel_temperature",
        BAR | {"section_perimeter_mm": 80},
        {"insulation_perimeter": "log_mean"},
    ),
    "bars": ("give bar_temperature_c", "slab_moment", SLAB | {"steel_area_mm2": 3000}, {"bar_temperature_c": 20}),
    "zone": (
        "give compression_zone_c",
        "slab_moment",
        SLAB | {"thickness_mm": 60, "bar_temperature_c": 20},
        {"compression_zone_c": 20},
    ),
    "bow": ("Give out_of_straightness_mm", "concrete_column_capacity", STRAIGHT, {"out_of_straightness_mm": 10}),
    "tilt": (
        "sways out_of_plumbness_rad",
        "concrete_column_capacity",
        STRAIGHT | {"ends": "fixed_sway"},
        {"out_of_plumbness_rad": 0.005},
    ),
    "sway": ("Give lateral_load_kn", "concrete_portal_frame", PORTAL, {"lateral_load_kn": 0.3}),
    "no burnout": ("or give max_time_min", "concrete_column_burnout_capacity", BURNING, {"max_time_min": 30}),
    "not cooled": (
        "raise max_time_min",
        "concrete_column_burnout_capacity",
        BURNT_OUT | {"max_time_min": 60},
        {"max_time_min": 900},
    ),
    "iterations": (
        "Raise max_iterations from 1",
        "concrete_column_resistance_time",
        BURNT_OUT | {"load_kn": 450, "max_iterations": 1},
        {"max_iterations": 200},
    ),
}
# The columns' are from a separate fibre model, and the slab's is that of a rectangular stress block.
KNOWN = {"not cooled": 428, "iterations": 194, "zone": 400 * (30 - 400 / 30 / 2) / 1000}
# The kinds of the flags. The other messages are errors.
FLAGGED = dict.fromkeys(("perimeter", "bar", "log_mean"), "thick_coat") | {"not cooled": "peak_not_reached"}
FLAGGED |= dict.fromkeys(("bars", "zone"), "missing_temperature")
FLAGGED |= dict.fromkeys(("bow", "tilt", "sway"), "no_imperfection")


@pytest.mark.parametrize("name", BUILTINS)
def test_a_built_in_model(name):
    said, model, inputs, change = BUILTINS[name]
    try:
        flags = fs.builtin_model(model).evaluate(inputs).flags
        before = " ".join(flag.reason for flag, rows in flags.items() if rows.any() and flag.kind == FLAGGED.get(name))
    except fs.ModelError as error:
        before = str(error)
    assert said in before
    found = fs.builtin_model(model).evaluate(inputs | change)
    assert [flag.reason for flag, rows in found.flags.items() if rows.any()] == []
    if name in KNOWN:
        assert next(iter(found.outputs.values())) == approx(KNOWN[name], rel=0.03)
