"""The studies that ship with the product."""

import shutil
from pathlib import Path

import yaml

from datagen.errors import InputError, unknown

_PACKAGE = Path(__file__).parents[1]
# A wheel has them inside this package, and a checkout beside it.
_FOLDER = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def list_examples() -> dict[str, str]:
    """The description of each shipped study, by name."""
    return {path.stem: yaml.safe_load(path.read_bytes())["description"] for path in sorted(_FOLDER.glob("*.yaml"))}


def copy_example(name: str, folder: Path) -> Path:
    """Copy a shipped study into `folder`; a file that the user has changed is never overwritten."""
    if name not in list_examples():
        raise InputError(unknown("example", name, list_examples()))
    sources = [_FOLDER / f"{name}.yaml", *sorted((_FOLDER / name).glob("*"))]  # and the files that it reads
    targets = [folder / source.relative_to(_FOLDER) for source in sources]
    for source, target in zip(sources, targets, strict=True):
        if target.exists() and target.read_bytes() != source.read_bytes():
            raise InputError(f"{target} exists and differs from the example. Move it away first.")
    for source, target in zip(sources, targets, strict=True):
        target.parent.mkdir(exist_ok=True)
        shutil.copyfile(source, target)
    return targets[0]
