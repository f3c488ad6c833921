"""The key under which results of the built-in models are stored. It lies outside the files that it hashes."""

from pathlib import Path

from .fingerprint import CodeKey

_PACKAGE = Path(__file__).parent

PHYSICS_KEY = CodeKey(
    [*_PACKAGE.glob("physics/**/*.py"), *_PACKAGE.glob("builtin/*.py")],
    unchanged_since={"205ed8c03e3c23f64c9784664de183cb": "5c446bb769ed0181bfeefcfe65db4dbf"},
)
