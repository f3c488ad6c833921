import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pipelines

pytestmark = pytest.mark.usefixtures("no_figures")


def test_help_imports_no_heavy_library():
    script = "import sys, pipelines.cli; print(*{'numpy', 'mlflow', 'torch', 'pandas', 'numba'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.strip() == b""


def test_init_lists_and_copies_but_never_overwrites(cli, tmp_path):
    assert "slab-capacity" in cli("init").out
    assert cli("init", "slab-capacity").code == 0
    (tmp_path / "slab-capacity.yaml").write_text("name: mine")
    assert cli("init", "slab-capacity").code == 2
    assert (tmp_path / "slab-capacity.yaml").read_text() == "name: mine"
    assert "Did you mean 'slab-capacity'" in cli("init", "slab-capasity").err


def test_models_shows_units_defaults_and_limits(cli):
    assert "slab_moment" in cli("models").out
    row = next(line for line in cli("models", "slab_temperature").out.splitlines() if "moisture_pct" in line)
    assert row.split()[:6] == ["moisture_pct", "%", "1.5", "0", "to", "10"]


def test_simulate_appends_outputs_to_the_rows_as_they_were(cli, write, tmp_path):
    write("in.csv", "id,depth_mm\n007,50\nNA,20.0\n")
    settings = ["--set", "thickness_mm=2e2", "--set", "time_min=120", "--set", "moisture_pct=3"]
    assert cli("simulate", "slab_temperature", "in.csv", "--out", "out.csv", *settings).code == 0
    header, *rows = (line.split(",") for line in (tmp_path / "out.csv").read_text().splitlines())
    assert header == ["id", "depth_mm", "temperature_c", "max_temperature_c"]
    assert [row[:2] for row in rows] == [["007", "50"], ["NA", "20.0"]]
    assert [float(row[2]) for row in rows] == pytest.approx([365.7, 678.7], abs=0.5)


@pytest.mark.parametrize(
    ("table", "setting", "message"),
    [
        ("time\n1\n", "fire=iso834", "in.csv: gas_temperature needs the column 'time_min'. Did you mean 'time'?"),
        ("time_min\n1\n\n-5\n", "fire=iso834", "in.csv, line 4: gas_temperature: time_min must be 0 to 2880"),
        ("time_min\n1\n", "fire=parametric", "needs the column 'fire_load_mj_m2'"),
        ("time_min\n1\n", "fier=iso834", "Did you mean 'fire'?"),
        ("time_min\n1\n", "time_min=5", "is a column and is also given by --set"),
    ],
)
def test_simulate_refuses_bad_input_and_keeps_an_earlier_output(cli, write, table, setting, message):
    out = write("out.csv", "earlier")
    code, _, err = cli("simulate", "gas_temperature", write("in.csv", table).name, "--out", out, "--set", setting)
    assert (code, out.read_text()) == (2, "earlier")
    assert message in err


@pytest.fixture
def runs(tmp_path):
    a, b = np.random.default_rng(0).uniform(1, 2, (2, 80))
    frame = pd.DataFrame({"a": a, "b [mm]": b, "case": 5, "M [kNm]": a * b**2})
    pd.concat([frame, frame[:30]]).to_csv(tmp_path / "runs.csv", index=False)
    return "runs.csv"


@pytest.mark.slow
def test_train_predict_and_the_registry_commands(cli, store, runs, write):
    train = ["train", runs, "--target", "M [kNm]", "--name", "beam", "--family", "polynomial", "--trials"]
    assert "beam/1 is new and became champion" in cli(*train, 3).out
    assert "beam/1 was already registered" in cli(*train, 3).out
    assert "beam/2 is new and did not replace champion 1" in cli(*train, 1, "--param", "degree=1").out

    write("new.csv", "b [mm],note,a\n1.5,x,1.2\n1.5,y,9\n")
    code, _, err = cli("predict", "beam", "new.csv", "--out", "out.csv")
    predicted = pd.read_csv("out.csv")
    assert (code, list(predicted)) == (
        0,
        ["b [mm]", "note", "a", "M [kNm]", "M [kNm]_low", "M [kNm]_high", "in_domain"],
    )
    assert predicted["M [kNm]"][0] == pytest.approx(2.7)
    assert predicted["in_domain"].tolist() == [True, False]
    assert "1 of 2 rows" in err
    assert "Held fixed in training: case = 5." in err
    assert "The newest version is beam/2." in err

    assert "are in M [kNm]_predicted" in cli("predict", "beam/1", runs, "--out", "out.csv").err
    assert pd.read_csv("out.csv")["in_domain"].all()
    assert "has no version 7" in cli("predict", "beam/7", runs, "--out", "out.csv").err

    assert cli("registry", "promote", "beam/2").code == 0
    assert cli("registry", "list").out.splitlines()[3].split()[:3] == ["beam", "2", "champion"]
    assert "case = 5" in cli("registry", "show", "beam").out
    assert "holds no surrogates" in cli("registry", "list", "--store", "elsewhere").out


def test_equal_rows_never_straddle_training_and_test(store, runs):
    model = pipelines.train(runs, "M [kNm]", "beam", family="polynomial", trials=1)
    keys = [item["key"] for item in model.surrogate.source["datasets"].values()]
    parts = [pd.read_parquet(store.datasets_folder / f"{key}.parquet")["a"] for key in keys]
    assert [part.nunique() for part in parts] == [68, 12]
    assert (sum(map(len, parts)), pd.concat(parts).nunique()) == (110, 80)


def test_train_names_a_missing_target(cli, runs):
    code, _, err = cli("train", runs, "--target", "Mm [kNm]", "--name", "beam")
    assert code == 2
    assert "runs.csv: there is no column 'Mm [kNm]'. Did you mean 'M [kNm]'?" in err


def test_a_grid_of_runs_is_warned_of(store, write):
    rows = [f"{a},{b},{a * b}" for a in range(1, 8) for b in (1.5, 2.5, 4, 7)]
    model = pipelines.train(write("grid.csv", "\n".join(["a,b,y", *rows])), "y", "grid", family="polynomial", trials=1)
    assert (model.doubts[0].kind, ": 'a' (7), 'b' (4)." in model.doubts[0]) == ("few_levels", True)
