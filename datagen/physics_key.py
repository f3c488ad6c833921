"""The key under which results of the built-in models are stored. It lies outside the files that it hashes.

It keeps its released value. An edit that changes results adds to `corrections.CORRECTIONS`, which renews only the keys
that it must.
"""

from pathlib import Path

from .fingerprint import CodeKey

_PACKAGE = Path(__file__).parent

PHYSICS_KEY = CodeKey(
    [*_PACKAGE.glob("physics/**/*.py"), *_PACKAGE.glob("builtin/**/*.py")],
    unchanged_since={"7ea1a04c25d51a0ed4a6b039de85ca7a": "5c446bb769ed0181bfeefcfe65db4dbf"},
)
