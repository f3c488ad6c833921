"""Prints the lower bounds of pyproject.toml as constraints for pip."""

import re
import tomllib

from .timing import ROOT

if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [each for name, listed in project["optional-dependencies"].items() if name != "dev" for each in listed]
    for requirement in (*project["dependencies"], *extras):
        print(re.sub(r"(\[.*\])?>=([^,]+).*", r"==\2", requirement))
