"""A Python step beside files that have the names of the product's packages."""

import pytest

import registry
from datagen import PythonModel

LAYOUTS = {
    "module": ({"registry.py": "K = {k}"}, "import registry\ndef f(x): return {'y': x * registry.K}"),
    "within the function": ({"datagen.py": "K = {k}"}, "def f(x):\n from datagen import K\n return {'y': x * K}"),
    "package": (
        {"analyses/__init__.py": "from analyses.cost import K", "analyses/cost.py": "K = {k}"},
        "import analyses.cost\ndef f(x): return {'y': x * min(analyses.K, analyses.cost.K)}",
    ),
    "plain folder": ({"analyses/cost.py": "K = {k}"}, "from analyses import cost\nf = lambda x: {'y': x * cost.K}"),
    "through a neighbour": (
        {"surrogates.py": "K = {k}", "own_helper.py": "from surrogates import K"},
        "import own_helper\ndef f(x): return {'y': x * own_helper.K}",
    ),
    "beside the product": (
        {"registry.py": "K = {k}"},
        "import firesurrogate as fs, registry\ndef f(x): return {'y': x * registry.K + len(fs.list_versions())}",
    ),
}


@pytest.mark.parametrize(("files", "step"), LAYOUTS.values(), ids=LAYOUTS)
def test_the_step_gets_the_users_file_and_follows_its_edits(write, files, step):
    write("step.py", step)
    found = []
    for k in (2, 3):
        for name, text in files.items():
            write(name, text.format(k=k))
        model = PythonModel.from_file("step.py:f")
        assert model(x=5)["y"] == 5 * k
        found.append(model.describe())
    assert found[0] != found[1]
    assert __import__("registry") is registry


def test_a_folder_of_other_things_hides_nothing(write):
    write("surrogates/notes.py", "")
    write("step.py", "from surrogates import NeuralRegressor\ndef f(x): return {'y': NeuralRegressor(4).depth}")
    assert PythonModel.from_file("step.py:f")(x=1)["y"] == 4


@pytest.mark.parametrize("folder", [".", "library"])
def test_a_step_runs_its_helper_as_it_is_on_disk_though_the_notebook_imported_it(write, monkeypatch, tmp_path, folder):
    name = f"own_{len(folder)}"
    write(f"{folder}/{name}.py", "K = 2")
    write("step.py", f"import {name}\ndef f(x): return {{'y': x * {name}.K}}")
    monkeypatch.syspath_prepend(tmp_path / folder)
    imported = __import__(name)
    write(f"{folder}/{name}.py", "K = 3.0")
    assert PythonModel.from_file("step.py:f")(x=1)["y"] == 3
    assert (__import__(name), imported.K) == (imported, 2)


def test_two_steps_each_get_their_own_module_of_one_name(write):
    for k in (2, 5):
        write(f"folder{k}/own_props.py", f"K = {k}")
        write(f"folder{k}/step.py", "def f(x):\n import own_props\n return {'y': x * own_props.K}")
    first, second = (PythonModel.from_file(f"folder{k}/step.py:f") for k in (2, 5))
    assert [model(x=1)["y"] for model in (first, second, first)] == [2, 5, 2]
