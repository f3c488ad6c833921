"""The product's packages have everyday names, which a user's own file may share.

This module lies outside them all, as any one of them may be the one that is hidden.
"""

import importlib.util
import sys
from pathlib import Path

PACKAGES = ("analyses", "datagen", "pipelines", "registry", "surrogates")
_FOLDERS = [Path(__file__).resolve().with_name(name) for name in (*PACKAGES, "firesurrogate")]


def is_products(path: str | Path) -> bool:
    return any(map(Path(path).resolve().is_relative_to, _FOLDERS))


def hiding_file(package: str) -> Path | None:
    """What `import package` would find in place of the product's package."""
    if package in sys.modules:
        origin = getattr(sys.modules[package], "__file__", None)
    else:
        origin = getattr(importlib.util.find_spec(package), "origin", None)
    if origin is None or is_products(origin):
        return None
    return Path(origin).parent if Path(origin).stem == "__init__" else Path(origin)


def require_visible(*packages: str) -> None:
    if hiding := {package: path for package in packages if (path := hiding_file(package))}:
        clashes = ", and ".join(f"{path} hides its package {package!r}" for package, path in hiding.items())
        raise ImportError(f"firesurrogate cannot start: {clashes}. Rename yours, or work from another folder.")
