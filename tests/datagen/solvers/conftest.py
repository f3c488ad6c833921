import shutil
from pathlib import Path

import pytest

from datagen import CommandModel, Output


@pytest.fixture
def solver(tmp_path, monkeypatch):
    """Makes a model of a shell script that is given x. `calls` has the x of each run so far."""
    if shutil.which("sh") is None:
        pytest.skip("needs a POSIX shell")
    log = tmp_path / "calls"
    log.touch()
    monkeypatch.setenv("CALLS", str(log))

    def model(script, outputs=None, **settings):
        readers = {name: Output(**each) for name, each in (outputs or {"y": {"pattern": r"y=(\S+)"}}).items()}
        arguments = ["sh", "-c", f'x=$1; echo $x >> "$CALLS"; {script}', "sh", "{{ x }}"]
        return CommandModel(arguments, readers, Path("rows"), **settings)

    model.calls = lambda: sorted(map(float, log.read_text().split()))
    return model
