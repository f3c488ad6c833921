"""Where true values come from: random variables, designs, models and data sets."""

import lazy_loader

# The names are listed in __init__.pyi and load on first use, so that reading a table does not import numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
