import itertools
import sys
import textwrap

import pytest

_NUMBERS = itertools.count()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lays a package out as pip would, in place of an earlier one of its name. It has one module, `code`.

    Each keyword is a group, with the attribute for each name. Returns the folder.
    """
    folders = {}

    def install_package(package, code="", **groups):
        if package in folders:
            sys.path.remove(str(folders[package]))
        module = f"plugin_{next(_NUMBERS)}"
        folder = folders[package] = tmp_path / module / "site-packages"
        (about := folder / f"{package}-1.0.dist-info").mkdir(parents=True)
        (about / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        lines = []
        for group, entries in groups.items():
            lines += [f"[firesurrogate.{group}]", *(f"{name} = {module}:{each}" for name, each in entries.items())]
        (about / "entry_points.txt").write_text("\n".join(lines))
        (folder / f"{module}.py").write_text("import numpy as np\nimport firesurrogate as fs\n" + textwrap.dedent(code))
        monkeypatch.syspath_prepend(folder)
        return folder

    return install_package
