"""Probabilistic structural fire engineering with tracked surrogates. Start with `run`, `train` and `load`."""

import importlib
from typing import Any

from _firesurrogate_packages import PACKAGES, require_visible

require_visible(*PACKAGES)

# Each name loads on first use. __init__.pyi lists the same ones for type checkers.
_NAMES = {
    "pipelines": ("StudyResults", "compare", "import_onnx", "run", "sample", "simulate", "train"),
    "registry": (
        "RegisteredModel",
        "RegistryError",
        "Store",
        "Version",
        "export_version",
        "import_version",
        "list_versions",
        "load",
        "promote",
    ),
    "analyses": (
        "Analysis",
        "Answer",
        "Calibration",
        "Cost",
        "Distribution",
        "Estimate",
        "Fragility",
        "Quantity",
        "Reliability",
        "Response",
        "Result",
        "Risk",
        "Sensitivity",
    ),
    "surrogates": (
        "BoostedTreesRegressor",
        "DivergenceError",
        "Domain",
        "Family",
        "GaussianProcessRegressor",
        "NeuralRegressor",
        "PolynomialRegressor",
        "Range",
        "Search",
        "SparsePolynomialRegressor",
        "Split",
        "Surrogate",
        "SurrogateError",
        "TwoRegimesRegressor",
        "learning_curves",
        "load_surrogate",
        "save_surrogate",
    ),
    "datagen": (
        "Box",
        "Builtin",
        "Chain",
        "Chart",
        "Collapsed",
        "CommandModel",
        "Declaration",
        "Doubt",
        "Evaluation",
        "Finished",
        "Flag",
        "Formula",
        "FormulaModel",
        "Input",
        "InputError",
        "Meaning",
        "Method",
        "Model",
        "ModelError",
        "ModelWarning",
        "Option",
        "Output",
        "PythonModel",
        "RowsFailed",
        "RunsNeeded",
        "Section",
        "Series",
        "Step",
        "Variable",
        "Variables",
        "builtin_model",
        "simulate_dataset",
        "unit_design",
    ),
}
_PACKAGE_OF = {name: package for package, names in _NAMES.items() for name in names}
__all__ = sorted(_PACKAGE_OF)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name not in _PACKAGE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_PACKAGE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
