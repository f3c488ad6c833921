"""Surrogate families as scikit-learn estimators, the search among them, and their file format."""

import lazy_loader

# The names are listed in __init__.pyi and load on first use, so that predicting does not import Optuna.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
