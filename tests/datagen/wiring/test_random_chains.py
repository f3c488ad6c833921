"""Random chains of the built-in models, each once as it should be and once with one slip."""

import copy

import numpy as np
import pytest

import firesurrogate as fs
from datagen.doubts.kinds import KINDS

ROWS = 40
SCATTER = {"dist": "lognormal", "cov": 0.05}


class Draft:
    """Steps as a study would give them, and the ways in which this chain could have gone wrong."""

    def __init__(self, generator):
        self.generator, self.steps, self.variables, self.slips, self.results = generator, [], {}, [], []

    def pick(self, *choices):
        return choices[self.generator.integers(len(choices))]

    def between(self, low, high):
        return round(self.generator.uniform(low, high), 3)

    def add(self, model, values=None, rename=None):
        self.steps.append({"model": model, "with": values or {}, "as": rename or {}})
        return len(self.steps) - 1

    def random(self, name, low, high):
        self.variables[name] = SCATTER | {"mean": self.between(low, high)}
        return name

    def slip(self, kind, step, side, name, value=None, variables=None):
        """Sets one entry of a step's `with` or `as`, or with None leaves it out."""
        self.slips.append((kind, step, side, name, value, variables or {}))

    def fire(self, member, needs_time):
        if self.generator.random() < 0.4:
            return {"fire": self.pick("iso834", "astm_e119"), "time_min": self.between(40, 80)}, False
        values = {"fire": "parametric", "opening_factor": self.between(0.04, 0.1)}
        values["fire_load_mj_m2"] = self.random(f"{member}_fire_load_mj_m2", 500, 900)
        return values | ({"time_min": 400} if needs_time or self.generator.random() < 0.3 else {}), True

    def heated(self, member, model, values, needs_time=False):
        """Returns the `with` that gives a later step the temperature, and whether leaving it out takes a cooled one."""
        fire, cools = self.fire(member, needs_time)
        if self.generator.random() < 0.4:
            self.add(model, values | fire, {"max_temperature_c": f"{member}_temperature_c"})
            return {"temperature_c": f"{member}_temperature_c"}, cools
        self.add(model, values | fire)
        return {"temperature_c": "max_temperature_c"} if cools or self.generator.random() < 0.5 else {}, cools

    def hot_steel(self, member):
        if self.generator.random() < 0.25:
            return {"temperature_c": self.random(f"{member}_temperature_c", 450, 650)}, False
        values = {"section_factor_per_m": self.between(100, 200), "section_perimeter_mm": 1500}
        values["insulation_mm"] = self.random(f"{member}_insulation_mm", 12, 18)
        return self.heated(member, "protected_steel_temperature", values)

    def strength_factor(self, temperature, cools, rename=None, **options):
        model = self.pick("eurocode_steel", "logistic_steel")
        step = self.add(model, temperature | (options if model == "eurocode_steel" else {"steel_eps": 0}), rename)
        if cools:
            self.slip("cooled", step, "with", "temperature_c")
        return step


def steel_beam(draft):
    step = draft.strength_factor(*draft.hot_steel("beam"), {"yield_factor": "beam_factor"})
    draft.add({"beam_knm": "beam_factor * 1.471 * 275"})
    draft.results.append("beam_knm")
    return step


def steel_column(draft, beam):
    temperature, cools = draft.hot_steel("column")
    has_own_factor = draft.generator.random() < 0.4
    if has_own_factor:
        factor = draft.strength_factor(temperature, cools)
        draft.slip("unused", factor, "as", "yield_factor", "column_factor")
    length = draft.between(2.5, 4)
    section = {"area_mm2": 15000, "inertia_mm4": 9059e4, "fy_mpa": draft.random("column_fy_mpa", 270, 400)}
    draft.variables["storey_m"] = length
    step = draft.add("steel_column_resistance", section | temperature | {"buckling_length_mm": "1000 * storey_m"})
    draft.slip("unit", step, "with", "buckling_length_mm", "storey_m")
    draft.slip("unit", step, "with", "fy_mpa", "grade_ksi", {"grade_ksi": 50})
    if cools:
        draft.slip("cooled", step, "with", "temperature_c")
    if has_own_factor:
        draft.slip("reduced twice", step, "with", "fy_mpa", "column_fy_mpa * yield_factor")
    elif beam is not None:
        draft.slip("picked up", beam, "as", "yield_factor")
    draft.results.append("resistance_kn")


def slab(draft):
    draft.variables |= {"thickness_mm": 200, "fc_mpa": 35, "steel_area_mm2": 785, "bar_diameter_mm": 10}
    draft.random("cover_mm", 12, 22), draft.random("fy_mpa", 500, 580)
    heat = len(draft.steps)
    temperature, cools = draft.heated("slab", "slab_temperature", {"depth_mm": "cover_mm + 5"}, needs_time=True)
    draft.strength_factor(temperature, cools, {"yield_factor": "bar_factor"}, steel="hot_rolled_bar")
    step = draft.add("slab_moment", {"fy_mpa": "fy_mpa * bar_factor"})
    draft.slip("unused", step, "with", "fy_mpa")
    draft.slip("unit", heat, "with", "depth_mm", "axis_cm", {"axis_cm": 2.5})
    draft.results.append("moment_knm")


def rating(draft):
    draft.variables |= {"floor_area_m2": draft.between(200, 900), "fire_load_mj_m2": 400}
    draft.add("design_fire_load", {"characteristic_fire_load_mj_m2": draft.random("surveyed_mj_m2", 350, 500)})
    values = {"fire": "parametric", "opening_factor": 0.06, "section_factor_per_m": 126, "critical_temperature_c": 550}
    step = draft.add("time_equivalence", values | {"fire_load_mj_m2": "design_fire_load_mj_m2"})
    draft.slip("unused", step, "with", "fire_load_mj_m2")
    draft.results.append("equivalent_time_min")


def drafted(generator):
    draft, beam = Draft(generator), None
    for member in generator.permutation(["beam", "column", "slab", "rating"])[: generator.integers(1, 4)]:
        if member == "beam":
            beam = steel_beam(draft)
        elif member == "column":
            steel_column(draft, beam)
        else:
            {"slab": slab, "rating": rating}[member](draft)
    return draft


def with_a_slip(draft, generator):
    """A slip that needs two members is seldom possible, so it is preferred where it is."""
    weights = np.array([10.0 if each[0] == "picked up" else 1.0 for each in draft.slips])
    kind, step, side, name, value, variables = draft.slips[generator.choice(len(weights), p=weights / weights.sum())]
    steps = copy.deepcopy(draft.steps)
    steps[step][side].pop(name, None)
    steps[step][side] |= {name: value} if value else {}
    if kind == "picked up":
        steps[step + 1]["model"] = {"beam_knm": "yield_factor * 1.471 * 275"}
    return kind, steps, draft.variables | variables


def chain_of(steps, results):
    models = [
        fs.FormulaModel(each["model"]) if isinstance(each["model"], dict) else fs.builtin_model(each["model"])
        for each in steps
    ]
    wired = [fs.Step(model, each["with"], each["as"]) for model, each in zip(models, steps, strict=True)]
    return fs.Chain([*wired, fs.FormulaModel({"product": " * ".join(results)})])


def mean_and_alarm(steps, variables, results):
    """A variable that a slip leaves unread would give it away, so only the checks of the joints count."""
    analysis = fs.Distribution(of="product", samples=ROWS, quantiles=[0.5])
    result = analysis.run(chain_of(steps, results), variables, seed=0)
    serious = [each.kind for each in result.ranked_warnings if each.level == "serious"]
    return result["mean"]["value"], any(KINDS[kind].topic == "wiring" for kind in serious)


def trial(seed, count):
    generator, false_alarms, found = np.random.default_rng(seed), 0, {}
    for _ in range(count):
        draft = drafted(generator)
        right, is_loud = mean_and_alarm(draft.steps, draft.variables, draft.results)
        false_alarms += is_loud
        if draft.slips:
            kind, steps, variables = with_a_slip(draft, generator)
            wrong, is_loud = mean_and_alarm(steps, variables, draft.results)
            if abs(wrong / right - 1) >= 0.1:
                found.setdefault(kind, []).append(is_loud)
    return false_alarms / count, found


@pytest.mark.parametrize("count", [12, pytest.param(200, marks=pytest.mark.slow)])
def test_slips_that_matter_are_serious_and_right_chains_are_not(count):
    false_alarms, found = trial(count, count)
    caught = [each for own in found.values() for each in own]
    assert len(caught) > count / 2
    assert count < 100 or found.keys() == {"cooled", "unused", "picked up", "unit", "reduced twice"}
    assert np.mean(caught) >= 0.95
    assert false_alarms < 0.05
