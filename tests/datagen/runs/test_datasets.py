import pandas as pd
import pytest

from datagen import Box, FormulaModel, PythonModel, simulate_dataset

BOX = Box({"x": (1, 2), "n": (2, 8)}, {"n": [2, 4, 8]})


def test_a_repeated_run_simulates_nothing(write, tmp_path):
    write("model.py", "def f(x, n):\n    open('calls', 'a').write('.' * len(x))\n    return {'y': x * n}\n")
    first, second = (
        simulate_dataset(PythonModel.from_file("model.py:f"), BOX, 30, "lhs", 0, tmp_path / "data") for _ in range(2)
    )
    assert (tmp_path / "calls").read_text() == "." * 30
    assert second.frame.equals(first.frame)
    stored = pd.read_parquet(first.path)
    assert stored["y"].equals(stored["x"] * stored["n"])
    assert stored["n"].value_counts().to_dict() == {2: 10, 4: 10, 8: 10}


def test_the_key_follows_model_design_and_seed(tmp_path):
    model = FormulaModel({"y": "x * n"})
    runs = [
        (model, BOX, 30, "lhs", 0),
        (FormulaModel({"y": "x + n"}), BOX, 30, "lhs", 0),
        (model, Box({"x": (1, 3), "n": (2, 8)}), 30, "lhs", 0),
        (model, BOX, 31, "lhs", 0),
        (model, BOX, 30, "sobol", 0),
        (model, BOX, 30, "lhs", 1),
    ]
    assert len({simulate_dataset(*run, tmp_path).key for run in runs}) == len(runs)


@pytest.mark.parametrize("edited", ["model.py", "helpers/factor.py", "offset.txt"])
def test_an_edit_to_the_code_or_its_data_is_simulated_afresh(write, tmp_path, edited):
    write("helpers/factor.py", "FACTOR = 1\n")
    write("offset.txt", "1")
    source = """
        def f(x):
            from helpers.factor import FACTOR
            return {'y': 0 * x + 1 * FACTOR * float(open('offset.txt').read())}
    """
    write("model.py", source)

    def simulate():
        model = PythonModel.from_file("model.py:f", depends=["offset.txt"])
        return set(simulate_dataset(model, BOX, 5, "lhs", 0, tmp_path / "data").frame["y"])

    assert simulate() == {1}
    write(edited, (tmp_path / edited).read_text().replace("1", "7"))
    assert simulate() == {7}


def test_data_files_that_change_places_change_the_key(write):
    write("model.py", "def f(x):\n    return {'y': x}\n")

    def described(hot, cold):
        write("hot.txt", hot)
        write("cold.txt", cold)
        return PythonModel.from_file("model.py:f", depends=["hot.txt", "cold.txt"]).describe()

    assert described("1", "2") == described("1", "2") != described("2", "1")


def test_a_damaged_data_set_is_named_and_rebuilt_from_its_rows(write, tmp_path, caplog):
    write("model.py", "def f(x):\n    open('calls', 'a').write('.' * len(x))\n    return {'y': 2 * x}\n")

    def simulate():
        return simulate_dataset(PythonModel.from_file("model.py:f"), BOX, 30, "lhs", 0, tmp_path / "data")

    whole = simulate()
    content = bytearray(whole.path.read_bytes())
    content[100] ^= 1
    whole.path.write_bytes(content)
    assert simulate().frame.equals(whole.frame)
    assert (whole.path.name in caplog.text, len((tmp_path / "calls").read_text())) == (True, 30)
