"""The study file, its stages (generate, train, analyse, report) and the command line."""

import lazy_loader

from _firesurrogate_packages import PACKAGES, require_visible

require_visible(*PACKAGES)

# The names are listed in __init__.pyi and load on first use, so that --help answers at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
