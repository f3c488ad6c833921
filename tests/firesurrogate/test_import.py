import ast
import subprocess
import sys
from pathlib import Path

import pytest

import firesurrogate as fs
import registry


def test_every_name_loads_and_is_typed():
    stub = ast.parse(Path(fs.__file__).with_suffix(".pyi").read_text())
    typed = {alias.name: node.module for node in stub.body if isinstance(node, ast.ImportFrom) for alias in node.names}
    assert sorted(typed) == dir(fs)
    assert all(getattr(fs, name) is getattr(__import__(package), name) for name, package in typed.items())
    assert (fs.load, hasattr(fs, "nothing")) == (registry.load, False)


def test_the_import_loads_no_heavy_library():
    script = "import sys, firesurrogate; print({'numpy', 'pandas', 'mlflow', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("package", "own_file"),
    [("firesurrogate", "registry.py"), ("pipelines", "analyses/__init__.py"), ("registry", "datagen.py")],
)
def test_a_script_beside_a_namesake_gets_one_message(write, package, own_file):
    own = write(own_file, "raise SystemExit('this must not run')")
    printed = subprocess.run([sys.executable, write("script.py", f"import {package}")], capture_output=True, text=True)
    assert printed.stderr.count("Error") == 2  # the line that raises, and the message
    assert f"{own.parent if own.stem == '__init__' else own} hides its package" in printed.stderr.splitlines()[-1]


def test_a_namesake_of_a_package_that_is_not_needed_does_no_harm(write):
    write("analyses.py", "")
    assert subprocess.run([sys.executable, write("script.py", "import registry, datagen")]).returncode == 0
