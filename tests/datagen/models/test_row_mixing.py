import numpy as np
import pytest

from datagen import ModelError, PythonModel


def reasons(body, write, a=(1, 5)):
    model = PythonModel.from_file(f"{write('m.py', f'import numpy as np{chr(10)}def f(a, b, k=2): {body}')}:f")
    return [flag.reason for flag in model.evaluate({"a": np.array(a, float), "b": 3}).flags]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return {'y': a - np.min([a, b])}", "np.min([…]) at line 2"),
        ("return {'y': np.sum((a, b))}", "np.sum([…]) at line 2"),
        ("return {'y': a.max()}", "one y for rows that differ"),
    ],
)
def test_a_function_that_mixes_rows_is_flagged(write, body, words):
    (reason,) = reasons(body, write)
    assert words in reason
    assert reasons(body, write, a=[1]) == []


@pytest.mark.parametrize(
    "body",
    [
        "return {'y': np.min([a, b], axis=0)}",
        "return {'y': a * np.mean([0.9, 1.1]) * np.max([k, 1])}",
        "return {'y': np.minimum(a, b), 'limit': 3.0}",
        "return {'y': [np.min([x, y]) for x, y in zip(a, b)]}",
    ],
)
def test_one_that_works_row_by_row_is_not(write, body):
    assert reasons(body, write) == []


def test_an_if_on_an_argument_names_the_remedy(write):
    with pytest.raises(ModelError, match=r"line 2 of m\.py.*np\.where"):
        reasons("return {'y': a if a > 1 else b}", write)
