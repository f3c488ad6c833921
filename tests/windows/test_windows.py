"""What Windows does differently. These run on every system, and on that one in `make test-windows`."""

import os
import subprocess
import sys
import threading
from pathlib import Path, PureWindowsPath

import pytest

import firesurrogate as fs
from datagen import files
from pipelines.report.stale_files import check_results_closed, replace_results
from registry.relocation import file_uri

IS_WINDOWS = sys.platform == "win32"
VARIABLES = {"x": {"dist": "uniform", "low": 1, "high": 2}}
SPREAD = {"kind": "distribution", "of": "x", "samples": 100, "quantiles": [0.5]}


def publish(**texts):
    (new := Path(f"new {texts}".replace(":", "").replace("'", ""))).mkdir(exist_ok=True)
    for name, text in texts.items():
        (new / f"{name}.csv").write_text(text)
    replace_results(Path("out"), new, lambda others: [])


def published():
    return {path.stem: path.read_text() for path in Path("out").iterdir() if path.name != ".written.json"}


def test_results_change_whole_or_not_at_all(monkeypatch):
    monkeypatch.setattr(files, "_PATIENCE_S", 0.1)
    publish(a="old", stale="old", summary="old")
    with Path("out/summary.csv").open():
        if IS_WINDOWS:
            for act in (lambda: check_results_closed(Path("out")), lambda: publish(a="new", b="new", summary="new")):
                with pytest.raises(PermissionError, match=r"open in another program.*summary\.csv"):
                    act()
    Path("out/b.csv").mkdir()  # in the way, on any system
    with pytest.raises(OSError, match=r"b\.csv"):
        publish(b="new", a="new")
    Path("out/b.csv").rmdir()
    assert published() == {"a": "old", "stale": "old", "summary": "old"}
    check_results_closed(Path("out"))
    publish(a="new", summary="new")
    assert published() == {"a": "new", "summary": "new"}


def test_a_damaged_list_of_results_is_named_and_written_again(caplog):
    publish(a="old")
    Path("out/.written.json").write_text("{")
    publish(b="new"), publish(c="new")
    assert (caplog.text.count(".written.json is damaged"), "b" in published()) == (1, False)


def test_a_file_is_replaced_once_its_reader_lets_go(write):
    path = write("row.json", "old")
    threading.Timer(0.1, path.open().close).start()
    with files.replacing(path) as temporary:
        temporary.write_text("new")
    assert path.read_text() == "new"


def test_names_of_devices_and_names_that_differ_in_case_keep_their_tables(store, no_figures):
    fs.run({"name": "con", "variables": VARIABLES, "analyses": dict.fromkeys(["aux", "Beam", "beam"], SPREAD)}, "out")
    owners = {path.name.partition(".")[0].partition("-")[0] for path in Path("out").glob("*.*.csv")}
    assert owners == {"aux", "Beam", "beam"}


def test_redirected_output_has_its_greek_letters():
    script = "from pipelines.cli import main\ntry: main()\nfinally: print('\\u03b2')"
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    command = [sys.executable, "-c", script, "--version"]
    printed = subprocess.run(command, capture_output=True, env=environment, check=True).stdout
    assert printed.decode().split()[-1] == "β"


def test_a_store_on_a_network_share(store, no_figures, monkeypatch):
    """tests/windows/python.sh gives Wine the share, and names it in WINDOWS_SHARE."""
    assert file_uri(PureWindowsPath(r"\\files\team\a b")) == "file:////files/team/a%20b"
    folder = Path.cwd()
    if IS_WINDOWS and "WINDOWS_SHARE" in os.environ:
        monkeypatch.setattr(Path, "resolve", lambda path, strict=False: path.absolute())  # Wine's would give a drive
        folder = Path(os.environ["WINDOWS_SHARE"], *folder.parts[1:])
    spec = {"of": {"formula": {"y": "2 * x"}}, "family": "polynomial", "trials": 1, "design": {"train": 20}}
    fs.run({"name": "s", "variables": VARIABLES, "surrogates": {"m": spec}}, folder / "out", folder / "mlruns")
    for place in (folder / "mlruns", Path("mlruns"), folder / "mlruns"):
        assert fs.load("m", place)(x=1.5)["y"] == pytest.approx(3)
        assert fs.Store(place).client.list_artifacts(fs.load("m", place).run_id)
