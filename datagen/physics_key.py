"""The key under which results of the built-in models are stored. It lies outside the files that it hashes.

It keeps its released value. An edit that changes results adds to `corrections.CORRECTIONS`, which renews only the keys
that it must.
"""

from pathlib import Path

from .fingerprint import CodeKey

_PACKAGE = Path(__file__).parent

PHYSICS_KEY = CodeKey(
    [*_PACKAGE.glob("physics/**/*.py"), *_PACKAGE.glob("builtin/**/*.py")],
    unchanged_since={"a2173b8fa9dd7524a2048fbbe4b1926b": "5c446bb769ed0181bfeefcfe65db4dbf"},
)
