"""How a surrogate's predictions and its errors depend on each input."""

import numpy as np

import registry
from analyses.results import Chart, Series
from surrogates.surrogate import Surrogate

from .figures import Panels

_MOST_INPUTS, _MOST_OUTPUTS = 12, 4
_VALUES, _AVERAGED_ROWS = 15, 60
_MOST_POINTS = 600


def input_charts(model: registry.RegisteredModel) -> list[Panels]:
    """Of the inputs with the largest effects. A version of format 1 has no record of its test rows' inputs."""
    surrogate, diagnostics = model.surrogate, model.diagnostics
    tested = {
        name: np.array(values, object if name in surrogate.domain.kinds else float)
        for name, values in diagnostics.get("test_inputs", {}).items()
    }
    rows = tested or surrogate.domain.scattered_rows(_AVERAGED_ROWS, np.random.default_rng(0))
    effects = {name: _main_effect(surrogate, rows, name) for name in surrogate.inputs}
    errors = np.array(diagnostics["test_predicted"]) - np.array(diagnostics["test_true"])
    is_bound = np.array(diagnostics.get("test_censored", np.zeros(len(errors))), bool)
    errors[is_bound] = np.minimum(errors[is_bound], 0)
    found = []
    for index, output in enumerate(surrogate.outputs[:_MOST_OUTPUTS]):
        shown = sorted(effects, key=lambda name: -np.ptp(effects[name][1][output]))[:_MOST_INPUTS]
        some = f" These are the {len(shown)} of {len(effects)} inputs with the largest effects." * (
            len(shown) < len(effects)
        )
        means = [_panel(surrogate, name, output, effects[name][0], effects[name][1][output], "line") for name in shown]
        caption = f"The mean prediction over {'test' if tested else 'random'} rows, as one input varies."
        caption += " It takes the structure to stand in all of them." * model.can_collapse
        found.append(Panels(f"Main effects on {output}", means, caption + some))
        if tested:
            label, step = f"predicted minus true {output}", -(-len(errors) // _MOST_POINTS)
            panels = [
                _panel(surrogate, name, label, tested[name][::step], errors[::step, index], "points") for name in shown
            ]
            found.append(Panels(f"Errors of {output} against each input", panels, f"On test rows.{some}"))
    return found


def _main_effect(
    surrogate: Surrogate, rows: dict[str, np.ndarray], name: str
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Partial dependence (Friedman 2001), within the values that the rows have."""
    listed = surrogate.domain.kinds.get(name) or surrogate.domain.levels.get(name)
    values = np.array(listed, rows[name].dtype) if listed else np.linspace(rows[name].min(), rows[name].max(), _VALUES)
    some = np.random.default_rng(0).permutation(len(rows[name]))[:_AVERAGED_ROWS]
    columns = {other: np.tile(own[some], len(values)) for other, own in rows.items()} | {
        name: np.repeat(values, len(some))
    }
    return values, {key: own.reshape(len(values), -1).mean(axis=1) for key, own in surrogate.predict(columns).items()}


def _panel(surrogate: Surrogate, name: str, label: str, x: np.ndarray, y: np.ndarray, style: str) -> Chart:
    if kinds := surrogate.domain.kinds.get(name, []):
        x = np.array([kinds.index(each) if each in kinds else np.nan for each in x], float)
    return Chart(
        "", name, label, [Series(x, y, style="points" if kinds or style == "points" else "line")], categories=kinds
    )
