"""LibreOffice recalculates the exported workbooks."""

import shutil
import subprocess
import zipfile
from pathlib import Path

import openpyxl
import pytest

import firesurrogate as fs

pytestmark = pytest.mark.filterwarnings("ignore::datagen.ModelWarning")
needs_office = pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
QUICK = {"depth": 2, "width": 6, "max_iterations": 20}


def recalculated(model, cases):
    """For each case typed in, the front sheet as a mapping of its first column to its second."""
    fs.export_version(model.name, "model.xlsx", format="xlsx")
    book, names = openpyxl.load_workbook("model.xlsx"), [f"case{number}.xlsx" for number in range(len(cases))]
    for name, case in zip(names, cases, strict=True):
        for label, cell, *_ in book["Predict"].iter_rows():
            if label.value in model.inputs:
                cell.value = case[label.value]
                cell.data_type = "s" if isinstance(cell.value, str) else "n"
        book.save(name)
    profile = f"-env:UserInstallation={Path('profile').resolve().as_uri()}"
    subprocess.run(["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", *names], check=True)
    sheets = (openpyxl.load_workbook(f"out/{name}", data_only=True)["Predict"] for name in names)
    return [{row[0]: row[1] for row in sheet.iter_rows(values_only=True)} for sheet in sheets]


def assert_same(model, rows):
    """On one row for each set of reasons to be outside the domain, and a few more."""
    flags = model.evaluate(rows).flags.values()
    kinds = rows.assign(reasons=list(zip(*flags, strict=True))).drop_duplicates("reasons").index
    chosen = rows.loc[[*kinds[:9], *rows.index[model.predict(rows)["in_domain"]][:2]]]
    for sheet, (_, own) in zip(
        recalculated(model, chosen.to_dict("records")), model.predict(chosen).iterrows(), strict=True
    ):
        assert [sheet[name] for name in model.outputs] == pytest.approx(own[list(model.outputs)].tolist(), rel=1e-9)
        assert bool(sheet["in_domain"]) == own["in_domain"] == ("Within the training domain." in sheet)


@pytest.mark.slow
@needs_office
@pytest.mark.parametrize(
    ("family", "params"),
    [
        ("polynomial", {"degree": 3, "log_outputs": True}),
        ("sparse_polynomial", {}),
        *(("neural", QUICK | {"activation": name}) for name in ("gelu", "silu", "tanh", "relu")),
    ],
)
def test_each_family(train, runs, fresh, family, params):
    assert_same(train(runs, ["y", "z"], family=family, params=params, bounds={"z": (-1, 1)}), fresh)


@pytest.mark.slow
@needs_office
def test_a_domain_of_distributions_and_cells_without_a_number(of_variables):
    model, rows = of_variables
    assert_same(model, rows)
    for sheet in recalculated(model, [{"a": None, "b": 1, "n": 2}, {"a": "2 mm", "b": 1, "n": 2}]):
        assert (sheet["y"], bool(sheet["in_domain"])) == ("#N/A", False)


def test_names_stay_text_and_there_is_no_macro(train, runs):
    fs.export_version(
        train(runs, inputs=["x", "=1+1", "kind", "held"], family="polynomial").name, "m.xlsx", format="xlsx"
    )
    cells = [cell for sheet in openpyxl.load_workbook("m.xlsx") for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value in ("=1+1", "=a")} == {"s"}
    assert not any("=a" in cell.value[1:] for cell in cells if cell.data_type == "f")
    assert "It holds only for held = 2." in [cell.value for cell in cells]
    assert not any("vba" in name.lower() for name in zipfile.ZipFile("m.xlsx").namelist())


def test_another_family_is_refused_and_leaves_no_file(cli, store):
    fs.import_version(Path(__file__).parents[2] / "stored" / "format-1" / "gaussian_process.zip")
    finished = cli("registry", "export", "gaussian_process", "--format", "xlsx", "--out", "m.xlsx")
    assert (finished.code, "--format onnx" in finished.err, Path("m.xlsx").exists()) == (2, True, False)
