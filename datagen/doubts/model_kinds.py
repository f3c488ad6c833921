"""The kinds of flag that a physical model puts on its rows."""

from .kind import Kind, Topic

_MODEL: Topic = "physical model"

MODEL_KINDS: dict[str, Kind] = {
    "model_flag": Kind(_MODEL, "A model flagged some rows, and gave no kind."),
    "outside_scope": Kind(_MODEL, "An input lies outside the range for which the method's source holds."),
    "beyond_properties": Kind(_MODEL, "A material is hotter or stronger than its properties are known for."),
    "peak_not_reached": Kind(_MODEL, "The member was not followed long enough, so its worst state may come later."),
    "thick_coat": Kind(_MODEL, "A coat is so thick for its section that more heat gets in than the formula says."),
    "heavy_coat": Kind(_MODEL, "A coat stores too much heat for the formula."),
    "survived": Kind(_MODEL, "The member outlasted the time for which it was followed, so its result is a bound."),
    "fails_cold": Kind(_MODEL, "The member cannot carry its load even without a fire."),
    "failed_earlier": Kind(_MODEL, "The member failed before the time that was asked for."),
    "load_history": Kind(_MODEL, "A member that is loaded throughout the fire may fail under less."),
    "unmodelled_buckling": Kind(_MODEL, "The member may buckle in a way that the model leaves out."),
    "no_imperfection": Kind(_MODEL, "Nothing bends or sways the structure, which overrates a real one."),
    "missing_temperature": Kind(_MODEL, "A part that is taken as cold is hot enough to matter."),
    "implausible_fire": Kind(_MODEL, "A room or its fire contradicts itself, or the formulas give no real fire."),
    "stand_in_fire": Kind(_MODEL, "No curve holds for a fire that fills the room, so a travelling fire stands in."),
    "unresisted_fire": Kind(_MODEL, "No thickness of the insulation resists a fire, so its time is a bound."),
    "model_remark": Kind(_MODEL, "A model reports a special case that it has handled.", reach=0),
    "idle_input": Kind("inputs", "An input was given, and the chosen options leave it without effect."),
}
