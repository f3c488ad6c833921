"""Functions as a notebook defines them: equal ones share a hash, others never do, and doubtful ones have none."""

import functools
import os
import subprocess
import sys

import numpy as np
import pytest

from datagen import ModelWarning, PythonModel
from datagen.models.user_code.function_fingerprint import Unprovable, function_fingerprint

HEAD = """
import dataclasses, functools, math, os, random, subprocess, time, typing
from pathlib import Path
import numpy as np, pandas as pd
from scipy import interpolate, special, stats
import firesurrogate as fs
"""
# In each, K stands for a number that the result depends on.
PROVABLE = {
    "constant": "f = lambda x: x * K",
    "global": "k = K\ndef f(x): return x * k",
    "closure": "def make(k): return lambda x: x * k\nf = make(K)",
    "default": "def f(x, k=K): return x * k",
    "keyword default": "def f(x, *, k=K): return x * k",
    "helper's global": "k = K\ndef g(x): return np.exp(x) * k\nf = lambda x: g(x)",
    "comprehension": "k = K\nf = lambda x: [math.sin(each) * k for each in x]",
    "recursion": "def f(x, n=3): return f(x, n - 1) if n else x * K",
    "middle of an array": "a = np.ones(5000); a[2500] = K\nf = lambda x: x * a.sum()",
    "frame": "t = pd.DataFrame({'load': [1, K], 'kind': ['a', 'b']})\nf = lambda x: x * t.load.sum()",
    "nested settings": "s = {'a': [1, {'b': K}], 'c': {'x', 'y', 'z'}}\nf = lambda x: x * s['a'][1]['b']",
    "partial": "def g(k, x): return x * k\nf = functools.partial(g, K)",
    "attribute": "def f(x): return x * f.k\nf.k = K",
    "instance": "class M:\n def __init__(s, k): s.k = k\n def __call__(s, x): return x * s.k\nf = M(K)",
    "inherited": "class A:\n k = K\nclass B(A):\n def run(s, x): return x * s.k\nf = B().run",
    "property": "class M:\n @property\n def k(s): return K\nm = M()\nf = lambda x: x * m.k",
    "hidden state": "class M:\n def __getstate__(s): return {}\nm = M(); m.k = K\nf = lambda x: x * m.k",
    "dataclass": "@dataclasses.dataclass\nclass P:\n opening: float\np = P(K)\nf = lambda x: x * p.opening",
    "decorated": "def d(g): return functools.wraps(g)(lambda x: g(x) * K)\nf = d(np.exp)",
    "vectorized": "g = np.vectorize(lambda x: x * K)\nf = lambda x: g(x)",
    "spline": "s = interpolate.CubicSpline([0, 1, 2], [0, 1, K])\nf = lambda x: special.ndtr(s(x))",
    "distribution": "d = stats.norm(0, K)\nf = lambda x: d.cdf(x)",
    "import within": "def f(x):\n import numpy\n return numpy.exp(x * K)",
    "built-in model": "m = fs.builtin_model('gas_temperature', time_min=K)\nf = lambda x: m()",
    "log": "def f(x):\n with open('log', 'a') as log: log.write('.')\n time.sleep(0)\n return x * K",
}
UNPROVABLE = {
    "random": "f = lambda x: x + np.random.normal()",
    "imported random": "from numpy.random import normal\nf = lambda x: x + normal()",
    "Python's random": "f = lambda x: x + random.random()",
    "drawn": "d = stats.norm()\nf = lambda x: x + d.rvs()",
    "file": "f = lambda x: x * float(open('a').readline())",
    "path": "p = Path('k.txt')\nf = lambda x: x * float(p.read_text())",
    "table": "f = lambda x: x * pd.read_csv('k.csv').k[0]",
    "imported reader": "from numpy import loadtxt\nf = lambda x: x * loadtxt('k.txt')",
    "reader imported within": "def f(x):\n import numpy as n\n return x * n.load('k.npy')",
    "module by another name": "f = lambda x, xp=np: x * xp.load('k.npy')",
    "environment": "f = lambda x: x * float(os.environ['K'])",
    "program": "f = lambda x: subprocess.check_output(['solver'])",
    "clock": "f = lambda x: x * time.time()",
    "by name": "f = lambda x: x * globals()['k']",
    "eval": "f = lambda x: eval('x * k')",
    "cache": "g = functools.cache(lambda: k)\nf = lambda x: x * g()",
    "generator": "g = (n for n in range(9))\nf = lambda x: x * next(g)",
    "alias": "f = lambda x: fs.load('beam@champion')(x=x)",
}


def defined(source, number=2):
    cell = {"__name__": "__main__"}
    exec(HEAD + source.replace("K", str(number)), cell)
    return cell["f"]


@pytest.mark.parametrize("source", PROVABLE.values(), ids=PROVABLE)
def test_the_hash_follows_every_value_and_no_line_number(source):
    first, moved, other = defined(source), defined("\n\n" + source), defined(source, 3)
    assert function_fingerprint(first) == function_fingerprint(moved) != function_fingerprint(other)


@pytest.mark.parametrize("source", UNPROVABLE.values(), ids=UNPROVABLE)
def test_a_function_that_reaches_outside_has_no_hash(source):
    with pytest.raises(Unprovable):
        function_fingerprint(defined(source))


def test_the_hash_is_the_same_in_another_process():
    script = f"{HEAD}{PROVABLE['nested settings'].replace('K', '2')}\nprint(fs.PythonModel(f).describe()['code'])"
    printed = subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": "7"})
    assert printed.decode().strip() == function_fingerprint(defined(PROVABLE["nested settings"]))


def test_a_module_of_the_users_counts_as_it_is_in_memory(write, tmp_path, monkeypatch):
    write("own_laws.py", "import os\nFACTOR = 2\ndef law(x): return {'y': x * FACTOR}")
    monkeypatch.syspath_prepend(tmp_path)
    function = defined("import own_laws\nf = lambda x: own_laws.law(x)")
    before = function_fingerprint(function)
    sys.modules["own_laws"].FACTOR = 3
    assert function_fingerprint(function) != before
    rebuild, arguments = PythonModel(function).__reduce__()
    del sys.modules["own_laws"]  # as on a worker
    assert rebuild(*arguments)(x=1)["y"] == 3


def test_files_under_depends_are_part_of_the_hash(write):
    function, found = defined("f = lambda x: {'y': x * np.loadtxt('k.txt')}"), []
    for text in ("2", "3", "2"):
        write("k.txt", text)
        found.append(PythonModel.from_memory(function, depends=["k.txt"]).describe())
    assert found[0] == found[2] != found[1]
    assert PythonModel.from_memory(function).describe() != PythonModel.from_memory(function).describe()


def test_a_lambda_that_mixes_rows_is_warned_of():
    step = {"python": lambda a, b: {"y": a * np.min([a, b])}}
    with pytest.warns(ModelWarning, match="mixes all rows"):
        PythonModel(step["python"])(a=[1, 2], b=[3, 4])


def test_a_worker_reads_files_from_the_senders_folder(write, monkeypatch):
    write("k.txt", "2")
    monkeypatch.chdir(write("other/k.txt", "3").parent)
    model = PythonModel.from_memory(defined("f = lambda x: {'y': x * np.loadtxt('k.txt')}"), depends=["k.txt"])
    rebuild, arguments = model.__reduce__()
    monkeypatch.chdir("..")
    assert (model.stays_in_process, rebuild(*arguments)(x=1)["y"]) == (False, 3)
    assert PythonModel.from_memory(defined(UNPROVABLE["cache"])).stays_in_process


def test_what_partial_has_set_is_no_input():
    model = PythonModel(functools.partial(lambda a, b: {"y": a + 10 * b}, b=100))
    assert model({"a": 4, "b": 1})["y"] == 1004
