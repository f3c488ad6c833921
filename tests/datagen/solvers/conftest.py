import sys
from pathlib import Path

import pytest

from datagen import CommandModel, Output

START = """
import sys
x, exit = int(sys.argv[1]), sys.exit
def write(path, text, mode="w"):
    with open(path, mode) as file:
        file.write(text)
write(f"{sys.argv[2]}/{x}", ".", "a")
"""


@pytest.fixture
def solver(tmp_path):
    """Makes a model of a Python script that has x and `write`. `calls` has the x of each run so far."""
    (log := tmp_path / "calls").mkdir()

    def model(script, outputs=None, **settings):
        readers = {name: Output(**each) for name, each in (outputs or {"y": {"pattern": r"y=(\S+)"}}).items()}
        arguments = [sys.executable, "-IS", "-c", START + script, "{{ x }}", str(log)]
        return CommandModel(arguments, readers, Path("rows"), **settings)

    model.calls = lambda: sorted(int(path.name) for path in log.iterdir() for _ in path.read_text())
    return model
