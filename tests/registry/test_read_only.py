"""A user who may write neither to the store, nor to the install, nor to a home."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import firesurrogate as fs
from _firesurrogate_packages import PACKAGES
from registry.store import LONGEST_PATH_CHARACTERS

ROOT = Path(__file__).parents[2]
SPEC = {"of": {"formula": {"y": "x * x"}}, "inputs": {"x": [1, 2]}, "family": "polynomial", "trials": 1}
STUDY = {"name": "s", "surrogates": {"m": SPEC | {"design": {"train": 20, "validation": 5, "test": 5}}}}
SCRIPT = f"""
import sys
import numpy as np
import firesurrogate as fs
from datagen.builtin import find_builtin
from pipelines.cli import main

def command(*words):
    sys.argv = ["firesurrogate", "--store", "copy", *words]
    try:
        main()
    except SystemExit as stopped:
        assert not stopped.code, words

assert np.allclose(fs.load("m", "copy")(x=np.full(5000, 1.5))["y"], 2.25)  # by a compiled kernel
assert find_builtin("bare_steel_temperature")(time_min=30, section_factor_per_m=200)["temperature_c"] > 700
command("predict", "m", "x.csv", "--out", "open/y.csv")
command("registry", "list"), command("registry", "show", "m")
import matplotlib.figure
matplotlib.figure.Figure().text(0, 0, "text").figure.savefig("open/figure.png")
try:
    fs.run({STUDY}, "open/results", "copy")
except fs.RegistryError as error:
    print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="a folder's mode does not keep Windows from writing to it")
def test_a_copied_read_only_store_serves_from_a_read_only_install(store, write, no_figures, tmp_path):
    fs.run(STUDY)
    shutil.copytree("mlruns", "copy"), shutil.rmtree("mlruns"), write("x.csv", "x\n1.5\n")
    for package in (*PACKAGES, "firesurrogate"):
        shutil.copytree(ROOT / package, package, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "_firesurrogate_packages.py", ".")
    subprocess.run(["chmod", "-R", "a-w", "."], check=True)
    # Root writes anywhere, so it becomes a user who may only read.
    reader = ["setpriv", "--reuid", "65534", "--inh-caps", "+dac_read_search", "--ambient-caps", "+dac_read_search"]
    tmp_path.chmod(0o755), Path("open").mkdir(), Path("open").chmod(0o777), tmp_path.chmod(0o555)
    environment = {"PATH": os.environ["PATH"], "HOME": str(tmp_path / "no home")}
    try:
        command = [*(reader if os.geteuid() == 0 else ()), sys.executable, "-c", SCRIPT]
        finished = subprocess.run(command, env=environment, capture_output=True, text=True)
    finally:
        subprocess.run(["chmod", "-R", "u+w", "."], check=True)
    assert (finished.returncode, "Traceback" in finished.stderr) == (0, False), finished.stderr
    assert "1.5,2.2" in Path("open/y.csv").read_text()
    assert "cannot write to the store" in finished.stdout


def test_the_longest_path_of_a_store_is_known_and_tried_first(store, no_figures):
    fs.run(STUDY)
    longest = max(len(str(path.relative_to(store.folder))) for path in store.folder.rglob("*"))
    assert LONGEST_PATH_CHARACTERS - 10 < longest - len(STUDY["name"]) <= LONGEST_PATH_CHARACTERS
    if sys.platform == "linux":
        deep = Path.cwd().joinpath(*["d" * 100] * 38)
        deep /= "d" * (4000 - len(str(deep)))
        with pytest.raises(fs.RegistryError, match="too long for this system"):
            fs.run(STUDY, store=deep)
