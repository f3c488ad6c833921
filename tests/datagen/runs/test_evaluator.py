"""Rows are run once, kept as they finish, and valid for the content of what the model read."""

import json
import py_compile
import shutil
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

import firesurrogate as fs
from datagen.runs.true_runs.evaluator import Evaluator
from datagen.runs.true_runs.pace import Pace
from datagen.runs.workers import Workers

MODEL = """
import glob, os, subprocess, sys, time
from pathlib import Path
import numpy as np

HERE = Path(__file__).parent
{top}

def f(x):
    with open(os.environ["CALLS"], "a") as calls:
        calls.write(f"{{len(x)}}\\n")
{body}
"""
X = np.arange(1.0, 7.0)


@pytest.fixture(autouse=True)
def calls(tmp_path, monkeypatch):
    """The rows of each call so far."""
    monkeypatch.setenv("CALLS", str(log := tmp_path / ".calls"))
    log.touch()
    return lambda: list(map(int, log.read_text().split()))


@pytest.fixture
def model(write):
    return lambda body, top="": write("a/model.py", MODEL.format(top=top, body=textwrap.indent(body, "    ")))


def evaluated(folder="a", x=X, depends=(), workers=Workers(1), **stage):  # noqa: B008
    function = fs.PythonModel.from_file("model.py:f", Path(folder), depends)
    with Evaluator(Path(folder, "mlruns"), workers).stage(**stage):
        return function.evaluate({"x": x})


def factor(folder="a", **settings):
    (found,) = set((evaluated(folder, **settings).outputs["y"] / X).round(9))
    return found


def kinds(evaluation):
    return {flag.kind for flag, mask in evaluation.flags.items() if mask.any()}


READERS = {
    "in each call": ("", 'float((HERE / "k.txt").read_text())', "k.txt"),
    "on import": ('K = float(np.loadtxt(HERE / "k.txt"))', "K", "k.txt"),
    "once": ('import functools\nk = functools.cache(lambda: float((HERE / "k.txt").read_text()))', "k()", "k.txt"),
    "above the study": ("", 'float((HERE.parent / "k.txt").read_text())', "../k.txt"),
    "by a pattern": ("", 'max(float(each.read_text()) for each in HERE.glob("*.txt"))', "new.txt"),
    "by glob": (
        "",
        'max(float(open(each).read()) for each in glob.glob(f"{HERE}/**/*.txt", recursive=True))',
        "d/n.txt",
    ),
    "by a listing": ("", 'max(float((HERE / n).read_text()) for n in os.listdir(HERE) if ".txt" in n)', "new.txt"),
    "if it is there": ("", '(2 if (HERE / "new.txt").exists() else 1)', "new.txt"),
    "through a program": (
        'SHOW = "import sys; print(open(sys.argv[1]).read())"',
        'float(subprocess.check_output([sys.executable, "-ISc", SHOW, "k.txt"], cwd=HERE))',
        "k.txt",
    ),
}


@pytest.mark.parametrize(("top", "read", "edited"), READERS.values(), ids=READERS)
def test_rows_follow_what_was_read(model, write, calls, top, read, edited):
    model(f'return {{"y": x * {read}}}', top), write("a/k.txt", "1"), write("k.txt", "1")
    assert factor() == 1
    shutil.copytree("a", "b")
    Path("a").rename("moved")
    write("b/results.csv", "")
    assert (factor("b"), sum(calls())) == (1, 6)
    write(f"b/{edited}", "2")
    assert (factor("b"), factor("b"), sum(calls())) == (2, 2, 12)
    if edited != "../k.txt":
        assert (factor("moved"), sum(calls())) == (1, 12)


def test_a_file_that_the_code_names_in_full_is_that_file_in_a_copy_too(model, write):
    model(f'return {{"y": x * float(open({str(write("a/k.txt", "1"))!r}).read())}}')
    factor(), shutil.copytree("a", "b"), write("a/k.txt", "2")
    assert factor("b") == 2


def test_a_compiled_module_on_an_added_search_path(model, write):
    model('return {"y": x * far_helper.K}', 'sys.path.insert(0, str(HERE / "lib"))\nimport far_helper')
    py_compile.compile(write("a/lib/far_helper.py", "K = 1"))
    assert factor() == 1
    write("a/lib/far_helper.py", "K = 2.0")
    assert factor() == 2


def test_a_models_own_scratch_files_change_nothing(model, calls):
    """A recorder in a compiled library writes unseen, as a descriptor does."""
    body = """\
(HERE / "in.txt").write_text(str(len(x)))
os.utime(HERE / "out.txt") if (HERE / "out.txt").exists() else (HERE / "in.txt").replace(HERE / "out.txt")
(HERE / "out.txt").read_text(), list(HERE.glob("*.txt"))
return {"y": x}"""
    model(body)
    factor()
    Path("a/out.txt").write_text("other")
    assert (factor(), sum(calls())) == (1, 6)


def test_an_edit_while_the_study_runs_mixes_nothing(model, write):
    model('return {"y": x * float((HERE / "k.txt").read_text())}'), write("a/k.txt", "1")
    function = fs.PythonModel.from_file("a/model.py:f")
    with Evaluator(Path("rows")).stage():
        function(x=X)
        write("a/k.txt", "2")
        with pytest.raises(fs.InputError, match=r"k\.txt changed while"):
            function(x=X + 10)


def test_what_a_program_may_have_read_is_a_doubt_and_costs_no_run(model, write, calls):
    model('return {"y": x * float(subprocess.check_output([sys.executable, "-IS", "s.py"], cwd=HERE))}')
    write("a/s.py", "print(open('k.txt').read())"), write("a/k.txt", "1")
    assert kinds(evaluated()) == kinds(evaluated()) == {"unseen_reads"}
    write("a/k.txt", "2")
    assert (kinds(evaluated()), sum(calls())) == ({"unseen_reads", "changed_files"}, 6)
    assert (factor(depends=["k.txt"]), kinds(evaluated(depends=["k.txt"]))) == (2, set())


def test_a_file_that_a_compiled_library_reads_is_a_doubt(model, write):
    top = "import pyarrow.csv"
    (
        model('return {"y": x * pyarrow.csv.read_csv(str(HERE / "k.csv"))["k"][0].as_py()}', top),
        write("a/k.csv", "k\n1\n"),
    )
    assert kinds(evaluated()) == kinds(evaluated()) == set()
    write("a/k.csv", "k\n2\n")
    assert kinds(evaluated()) == {"changed_files"}


def test_a_helper_that_depends_leaves_out_is_a_doubt_and_other_files_are_none(model, write):
    model('return {"y": x * float(subprocess.check_output([sys.executable, "-S", "s.py"], cwd=HERE))}')
    write("a/s.py", "import mat\nprint(mat.K)"), write("a/mat.py", "K = 1"), write("a/notes.txt", "")
    evaluated(x=X[:1], depends=["s.py"]), write("a/notes.txt", "Checked.")
    assert kinds(evaluated(x=X[:1], depends=["s.py"])) == set()
    write("a/mat.py", "K = 2.0")
    assert kinds(evaluated(x=X[:1], depends=["s.py"])) == {"changed_files"}


def test_a_file_that_is_read_and_rewritten_cannot_be_followed(model, write):
    model('k = (HERE / "k.txt").read_text()\n(HERE / "k.txt").write_text(k)\nreturn {"y": x * float(k)}')
    write("a/k.txt", "1")
    assert kinds(evaluated()) == kinds(evaluated()) == {"unseen_reads"}


def test_an_output_that_an_earlier_run_left(model):
    body = """\
for each in x:
    time.sleep(0.03)
    subprocess.run([sys.executable, "-ISc", f"{each} < 6 and open('out', 'w').write('{each}')"], cwd=HERE)
return {"y": np.full(len(x), float((HERE / "out").read_text()))}"""
    model(body)
    (mask,) = (mask for flag, mask in evaluated().flags.items() if flag.kind == "unfinished_run")
    assert mask.tolist() == (X == 6).tolist()


def test_a_comment_or_other_line_ends_cost_no_run(model, calls):
    path = model('return {"y": x}')
    factor(), path.write_bytes(b"# Checked.\r\n" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert (factor(), sum(calls())) == (1, 6)


def test_dear_rows_outlast_an_error_and_a_nan(model, calls, monkeypatch):
    model('time.sleep(0.01 * len(x))\nassert x[-1] != float(os.environ["STOP"])\nreturn {"y": x / (x - 6)}')
    monkeypatch.setenv("STOP", "5")
    with pytest.raises(fs.ModelError):
        evaluated()
    monkeypatch.setenv("STOP", "0")
    for _ in range(2):
        with pytest.raises(fs.RowsFailed) as caught:
            evaluated()
    assert (list(caught.value.reasons), sum(calls()) <= 8) == ([5], True)
    before = sum(calls())
    with pytest.raises(fs.RowsFailed):
        evaluated(workers=Workers(1, retry_failed=True))
    evaluated(x=X[:2], is_fresh=True)
    assert sum(calls()) == before + 1 + 2


def test_equal_rows_run_once_unless_the_function_draws_random_numbers(model, calls):
    model('return {"y": x}')
    assert (evaluated(x=np.tile(X, 5)).outputs["y"].tolist(), sum(calls())) == (np.tile(X, 5).tolist(), 6)
    model('return {"y": x + np.random.default_rng(0).normal(size=len(x))}')
    noise = np.random.default_rng(0).normal(size=30)
    for _ in range(2):
        assert evaluated(x=np.zeros(30)).outputs["y"].tolist() == noise.tolist()
    assert sum(calls()) == 6 + 30


def test_a_function_that_cannot_take_one_row_gets_them_all(model, calls):
    model('return {"y": np.loadtxt([f"0 {each}" for each in x])[:, 1]}')
    assert (factor(), factor(), calls()) == (1, 1, [1, 6])


def test_many_quick_rows_take_few_calls_and_no_room(model, calls):
    model('return {"y": x}')
    function = fs.PythonModel.from_file("a/model.py:f")
    with Evaluator(Path("rows")).stage():
        for start in range(10):
            function(x=np.arange(20_000.0) + start / 10)
    assert (len(calls()) < 30, sum(each.stat().st_size for each in Path("rows").rglob("*.json")) < 1e5) == (True, True)


@pytest.mark.parametrize(
    ("start_s", "run_s", "first_s", "fewest", "most"),
    [(0, 60, 0, 1, 1), (0, 0.02, 5, 1, 1), (1, 60, 0, 1, 1), (2, 1e-5, 0, 1e4, 1e7), (1e-5, 1e-6, 3, 1e4, 1e6)],
)
def test_the_rows_in_a_call(start_s, run_s, first_s, fewest, most):
    for seed in range(20):
        pace, scatter = Pace(), np.random.default_rng(seed).lognormal(0, 0.05, 30)
        for at, own in enumerate(scatter):
            pace.add(pace.runs, own * (start_s + run_s * pace.runs) + first_s * (at == 0))
        assert fewest <= pace.runs <= most


def test_a_damaged_row_is_named_and_only_that_is_run_again(model, calls, caplog):
    model('time.sleep(0.01 * len(x))\nreturn {"y": x}')
    factor()
    path = next(Path("a/mlruns").glob("*/*.json"))
    path.write_bytes(path.read_bytes()[:40])
    assert (factor(), sum(calls()), path.name in caplog.text) == (1, 7, True)


def command(script, *arguments, **settings):
    outputs = {"y": fs.Output(pattern=r"y (\S+)")}
    return fs.CommandModel([sys.executable, "-IS", script, "{{x}}", *arguments], outputs, Path("rows"), **settings)


SCRIPT = "import os, sys\nopen(os.environ['CALLS'], 'a').write('1\\n')\nx = float(sys.argv[1])\n"


def test_a_script_that_a_command_names_in_full(write, calls):
    script, log = write("far/s.py", SCRIPT + "open(sys.argv[2], 'a').write('.')\nprint('y', x)"), write("far/log", "")
    for _ in range(2):
        assert command(str(script), str(log))(x=[1, 2])["y"].tolist() == [1, 2]
    write("far/s.py", SCRIPT + "print('y', 2 * x)")
    assert (command(str(script), str(log))(x=[1, 2])["y"].tolist(), len(calls())) == ([2, 4], 4)


def test_a_file_that_a_commands_script_names_is_a_doubt(write):
    write("s.py", SCRIPT + f"print('y', x * float(open({write('far/k.txt', '1').as_posix()!r}).read()))")
    assert kinds(command("s.py", depends=["s.py"]).evaluate({"x": [1]})) == set()
    write("far/k.txt", "2")
    assert kinds(command("s.py", depends=["s.py"]).evaluate({"x": [1]})) == {"changed_files"}


@pytest.mark.skipif(sys.platform == "win32", reason="starts a script by its first line")
def test_a_program_beside_the_study_and_what_lies_beside_it(write):
    script = "import mat, sys\nprint('y', mat.K * float(open(sys.path[0] + '/k.txt').read()))"
    write("solver.py", f"#!{sys.executable} -S\n{script}").chmod(0o755), write("mat.py", "K = 1"), write("k.txt", "1")

    def run():
        found = fs.CommandModel(["solver.py"], {"y": fs.Output(pattern=r"y (\S+)")}, Path("rows")).evaluate({})
        return found.outputs["y"][0], kinds(found)

    assert run() == (1, set())
    write("mat.py", "K = 2.0")
    assert run() == (2, set())
    write("k.txt", "3")
    assert run() == (2, {"changed_files"})


def test_when_the_first_runs_all_crash_it_stops_and_shows_the_log(write, calls, monkeypatch):
    write("s.py", SCRIPT + "print('y', x * float(os.environ['LICENCE']))")
    variables = {"x": {"dist": "uniform", "low": 1, "high": 2}}
    analysis = fs.Reliability(limit_state="y - 1.5", method="monte_carlo", max_samples=20, failed_runs="failure")
    with pytest.raises(fs.InputError, match="KeyError: 'LICENCE'"):
        analysis.run(command("s.py", depends=["s.py"], parallel=1), variables, seed=0)
    assert len(calls()) == 8
    monkeypatch.setenv("LICENCE", "1")
    assert 0.2 < analysis.run(command("s.py", depends=["s.py"]), variables, seed=0)["pf"]["value"] < 0.8
    assert all("outputs" in json.loads(path.read_bytes()) for path in Path("rows").glob("*/*.json"))
