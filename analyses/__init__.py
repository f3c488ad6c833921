"""Probabilistic analyses. Each takes a model and random variables, and knows nothing more."""

import lazy_loader

from _firesurrogate_packages import require_visible

require_visible("datagen", "surrogates")

# The names are listed in __init__.pyi and load on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
