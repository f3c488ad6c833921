import numpy as np
import pytest

import firesurrogate as fs
from datagen.builtin import BUILTINS
from datagen.builtin.spec import Builtin, Input
from datagen.drawings import Chart, Series
from datagen.models.protocol import Evaluation, Model
from pipelines.report.drawing.model_calls import SAMPLES, model_calls

SIZES = {"length_mm": 4000, "span_mm": 6000, "height_mm": 3500, "thickness_mm": 200, "depth_mm": 40, "fy_mpa": 500}
SIZES |= {"width_mm": 400, "beam_depth_mm": 500, "bar_diameter_mm": 16, "bars_per_side": 3, "_bars": 3, "load_kn": 900}
SIZES |= {"steel_area_mm2": 600, "critical_temperature_c": 550, "applied_moment_knm": 15}
OFFICE = {"length_m": 30, "width_m": 16, "height_m": 3, "window_width_m": 70, "window_height_m": 2}
OFFICE |= {"fire_load_mj_m2": 400, "spread_speed_m_s": 0.01, "position_share": 0.7}
COLUMNS = {"x": np.linspace(10, 30, SAMPLES + 1)}


def draw_char(columns):
    depth_mm = columns["rate_mm_min"][0] * columns["time_min"][0]
    return [Chart("Char", "time_min", "char_mm", [Series([0, columns["time_min"][0]], [0, depth_mm])])]


CHARRING = Builtin(
    "charring",
    "Char depth",
    lambda columns: Evaluation({"char_mm": columns["rate_mm_min"] * columns["time_min"]}),
    [Input("time_min", "since ignition"), Input("rate_mm_min", "of charring", 0.7)],
    {"char_mm": "its depth"},
    drawings=draw_char,
)


class Solver(Model):
    """Written before a model could say that it is slow."""

    name, inputs, outputs = "solver", ("x",), ("rate_mm_min",)

    def compute(self, columns, rows):
        raise AssertionError("a user's solver was run for a picture")

    def describe(self):
        return "solver"


def titles(*steps):
    calls = model_calls(fs.Chain(steps), COLUMNS, {})
    return [each.title for call in calls for each in call.model.drawings(call.columns)]


def test_any_model_is_drawn_from_what_the_steps_before_it_give():
    first = fs.Step(CHARRING, {"time_min": "y + 1"}, {"char_mm": "time_min"})
    chain = fs.Chain([fs.FormulaModel({"y": "2 * x"}), first, fs.Step(CHARRING, {"rate_mm_min": 2})])
    charts = [each for call in model_calls(chain, COLUMNS, {}) for each in call.model.drawings(call.columns)]
    assert [each.series[0].y[1] for each in charts] == pytest.approx([0.7 * 21, 2 * 0.7 * 21])


def test_a_model_that_declares_nothing_is_not_run_and_what_it_feeds_is_not_drawn():
    assert titles(Solver(), fs.Step(CHARRING, {"time_min": "x"})) == []
    assert titles(Solver(), fs.Step(CHARRING, {"time_min": "x", "rate_mm_min": 1})) == ["Char"]


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, each in BUILTINS.items() if each.heats])
def test_every_heated_model_is_drawn_from_its_required_inputs_alone(name):
    model = BUILTINS[name]
    values = {key: next((SIZES[end] for end in reversed(SIZES) if key.endswith(end)), 30) for key in model.inputs}
    values |= OFFICE if name == "time_equivalence" else {}  # as its default fire is a room's
    values |= {"time_min": 30} if name.endswith("steel_temperature") else {}
    (call,) = model_calls(fs.builtin_model(name, **values), COLUMNS, {})
    fire, *members = call.model.drawings(call.columns)
    assert fire.series[0].y.max() > 500
    assert len(members) == (2 if "frame" in name else 0 if name in ("gas_temperature", "protected_steel_rating") else 1)
