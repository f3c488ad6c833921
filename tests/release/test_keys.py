"""What changes the keys of stored data sets, versions, analyses and figures, and what must not."""

import ast
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import ClassVar

import pydantic
import pytest

import firesurrogate as fs
from _firesurrogate_packages import PACKAGES
from analyses import KINDS
from datagen.fingerprint import hash_syntax
from pipelines.report import files
from pipelines.stages import reuse
from registry import registration

ROOT = Path(__file__).parents[2]
RELEASED = json.loads((ROOT / "tests/stored/format-2/analysis_keys.json").read_bytes())
STUDY = """
    name: keys
    variables: {time_min: {dist: uniform, low: 20, high: 60}}
    surrogates:
      gas:
        of: [{builtin: gas_temperature}]
        design: {train: 20, validation: 5, test: 5, calibration: 0}
        family: polynomial
        trials: 1
    model: [{surrogate: gas}]
    analyses: {spread: {kind: distribution, of: gas_temperature_c, samples: 100, quantiles: [0.5], verify: 20}}
"""


@pytest.fixture
def key_of(monkeypatch):
    monkeypatch.setattr(reuse, "library_versions", lambda: RELEASED["libraries"] | {"firesurrogate": "99.0"})
    monkeypatch.setattr(reuse, "code_key", reuse.code_key.__wrapped__)
    model, variables = fs.FormulaModel({"y": "2 * x"}), fs.Variables(RELEASED["variables"])
    return lambda analysis: reuse.analysis_key(analysis, [model], variables)


def posing_as(kind, **fields):
    """The class as a later release might have it."""
    return pydantic.create_model(kind.__name__, __base__=kind, __module__=kind.__module__, **fields)


@pytest.mark.parametrize("kind", RELEASED["analyses"])
def test_each_kind_has_its_released_key_even_with_a_further_setting(key_of, kind):
    settings, released = RELEASED["analyses"][kind]
    later = posing_as(KINDS[kind], further=(float, 0.1))
    assert key_of(KINDS[kind](**settings)) == key_of(later(**settings)) == released
    assert len({released, key_of(later(**settings, further=0.1)), key_of(later(**settings, further=0.2))}) == 3


def test_a_changed_default_gives_another_key(key_of):
    assert key_of(posing_as(fs.Distribution, samples=(int, 500))(of="y")) != key_of(fs.Distribution(of="y"))


def test_a_raised_revision_or_another_library_gives_another_key(key_of, monkeypatch):
    analysis = fs.Distribution(of="y")
    keys = [key_of(analysis), registration.training_code_hash()]
    monkeypatch.setattr(fs.Distribution, "revision", 2, raising=False)
    keys.append(key_of(analysis))
    monkeypatch.setattr(reuse, "ANALYSES_REVISION", reuse.ANALYSES_REVISION + 1)
    keys.append(key_of(analysis))
    monkeypatch.setattr(reuse, "library_versions", lambda: RELEASED["libraries"] | {"scipy": "99.0"})
    monkeypatch.setattr(registration, "TRAINING_REVISION", registration.TRAINING_REVISION + 1)
    keys += [key_of(analysis), registration.training_code_hash()]
    assert len(set(keys)) == len(keys)


def test_another_packages_analysis_has_its_own_key_and_revision(key_of, monkeypatch):
    class Distribution(fs.Distribution):
        revision: ClassVar[int] = 1

    keys = [key_of(fs.Distribution(of="y")), key_of(Distribution(of="y"))]
    Distribution.revision = 2
    keys.append(key_of(Distribution(of="y")))
    monkeypatch.setattr(fs.Distribution, "revision", 2, raising=False)
    assert len({*keys, key_of(Distribution(of="y"))}) == 4


def test_the_hash_of_syntax_follows_code_and_nothing_else(write):
    def hashed(text):
        return hash_syntax([write("draw.py", text)])

    plain = hashed("def width():\n    return 4\n")
    assert hashed('"""Figures."""\r\n\r\ndef width():  # inches\r\n    """Of a page."""\r\n    return (4)\r\n') == plain
    assert hashed("def width():\n    return 5\n") != plain


def test_the_key_of_figures_covers_all_that_the_drawing_imports():
    covered = {path for pattern in reuse._DRAWING_CODE for path in ROOT.glob(pattern)}
    source = Path(sys.modules[files.draw.__module__].__file__)
    imported = {source}
    for node in ast.walk(ast.parse(source.read_bytes())):
        if isinstance(node, ast.ImportFrom) and (node.level or node.module.partition(".")[0] in PACKAGES):
            folder = source.parents[node.level - 1] if node.level else ROOT
            imported.add(folder.joinpath(*(node.module or "__init__").split(".")).with_suffix(".py"))
    assert imported <= covered, "Add these files to _DRAWING_CODE, or stored figures outlive a change in them."


@pytest.mark.slow
def test_a_comment_in_every_file_and_crlf_change_no_key(store, write, tmp_path):
    def stored():
        folders = [Path("mlruns", name) for name in ("datasets", "optuna", "analyses")]
        return {path for folder in folders for path in folder.iterdir()}, len(fs.list_versions())

    fs.run(write("study.yaml", STUDY), workers=1)
    before, copy = stored(), tmp_path / "checkout"
    for package in (*PACKAGES, "firesurrogate"):
        shutil.copytree(ROOT / package, copy / package, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "_firesurrogate_packages.py", copy)
    for path in copy.rglob("*.py"):
        path.write_bytes(b"\r\n".join([b"# A comment.", *path.read_bytes().splitlines(), b""]))
    script = "import pipelines; pipelines.run('study.yaml', workers=1); print(pipelines.__file__)"
    printed = subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": str(copy)})
    assert Path(printed.decode().splitlines()[-1]).is_relative_to(copy)
    assert stored() == before
    assert {".parquet", ".gz", ".png"} <= {path.suffix for path in before[0]}
