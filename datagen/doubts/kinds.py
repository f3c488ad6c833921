"""Every kind of warning, by the name that results carry and that `accept` takes."""

from .kind import ADVICE, Kind
from .model_kinds import MODEL_KINDS

_WIRING = {
    "unused_step": "Nothing uses a step's outputs.",
    "unrelated_input": "An input takes, by its name, a column that was made for another member.",
    "cooled_temperature": "A temperature that may have fallen again is taken for strength.",
    "unit_mismatch": "A column is in another unit than what reads it expects.",
    "wrong_strength": "A strength at 20 °C is taken for that in the fire, or the other way round.",
}

_OF_USERS_MODELS = {
    "mixed_rows": Kind("physical model", "A Python function seems to mix its rows."),
    "unseen_reads": Kind(
        "inputs", "What a Python step reads cannot all be followed, so its stored runs may be out of date.", ADVICE
    ),
    "failed_runs": Kind("physical model", "Runs without a result were counted as `failed_runs` says."),
    "unfinished_run": Kind("physical model", "A solver's run seems to have stopped short.", outlasts_true_runs=True),
    "unstated_unit": Kind("physical model", "A solver's column of times states no unit.", outlasts_true_runs=True),
    "undated_collapse": Kind("physical model", "A row counts as collapsed at a time before its run's collapse."),
    "outdated_model": Kind(
        "physical model", "A surrogate was trained on a model that has been corrected since.", outlasts_true_runs=True
    ),
}

_INPUTS = {
    "unused_variable": Kind("inputs", "Nothing in an analysis reads a variable."),
    "unlikely_cov": Kind("inputs", "A coefficient of variation looks like a percentage."),
    "few_measurements": Kind("inputs", "A distribution is fitted to fewer than 15 measurements."),
    "fitted_variable": Kind("inputs", "A distribution is fitted, so its far tails are assumed.", ADVICE, True, True),
    "poor_distribution": Kind("inputs", "Measurements do not follow the distribution that was fitted to them."),
    "second_hand_presets": Kind("inputs", "The presets of an occupancy are second-hand.", ADVICE, True),
    "table_note": Kind("inputs", "The reader of a table passed over something, or had to assume it.", ADVICE, True),
    "no_header": Kind("inputs", "A table has no header.", ADVICE, True),
    "summary_rows": Kind("inputs", "Rows of a table were passed over as totals or means.", ADVICE, True),
    "odd_rows": Kind("inputs", "A table's row looks like a placeholder, an outlier or a total, and was used."),
    "unread_column": Kind("inputs", "Nothing reads a column that seems meant as an input."),
    "overridden_variable": Kind("inputs", "A compartment's variable is cut off, or takes the place of another."),
    "fire_rate": Kind("inputs", "The rate of fires leaves out a term that was given."),
    "floor_area": Kind("inputs", "A floor area is less than length times width.", ADVICE, True),
}

_SURROGATE = {
    "outside_domain": Kind("surrogate", "Rows lie outside a surrogate's training domain.", is_one_cause=True),
    "held_fixed": Kind("surrogate", "An input has another value than the one that it had in all training rows."),
    "unseen_output": Kind("surrogate", "A prediction or its interval has a sign or size that no training row had."),
    "censored_prediction": Kind("surrogate", "A prediction lies where the runs gave only bounds."),
    "coarse_curves": Kind("surrogate", "A curve bends too sharply for the steps at which it was run."),
    "surrogate_error": Kind("surrogate", "The error of surrogates that no true run checked is large for the answer."),
    "poor_surrogate": Kind("surrogate", "True runs corrected the surrogate's answer by much.", ADVICE, True),
    "low_r2": Kind("surrogate", "A surrogate's test R² is below 0.9."),
    "not_converged": Kind("surrogate", "A surrogate's fit stopped short of convergence."),
    "no_jump": Kind("surrogate", "Two regimes were asked for, and one was found.", ADVICE),
    "missed_target": Kind("surrogate", "A surrogate misses its target with `max_train` rows.", ADVICE),
    "no_intervals": Kind("surrogate", "A surrogate has too few rows for prediction intervals.", 0),
    "low_coverage": Kind("surrogate", "Prediction intervals hold too few of the test rows.", ADVICE),
    "tied_outputs": Kind("surrogate", "Many rows share an output's highest value, and may be bounds."),
    "rows_without_result": Kind("surrogate", "Training runs gave no result, and were left out.", is_one_cause=True),
    "uncertain_collapse": Kind("surrogate", "Rows lie where the training runs leave open whether they collapse."),
    "poor_boundary": Kind("surrogate", "The training runs do not show where the structure collapses."),
    "no_collapse_seen": Kind("surrogate", "A model can collapse, and none of its training runs did.", ADVICE),
    "rows_left_out": Kind("surrogate", "Training rows were left out by `keep`.", 0),
    "changed_files": Kind("surrogate", "A file that a step may read has changed since its runs were made."),
    "constant_column": Kind("surrogate", "A table's column is constant, and is held fixed.", 0),
    "doubtful_input": Kind("surrogate", "A table's column was left out as no input, or looks like an id.", ADVICE),
    "rare_kinds": Kind("surrogate", "Few runs have one of an input's kinds, or kinds are spelt alike."),
    "few_levels": Kind("surrogate", "An input takes only a few values, and errors between them are unknown."),
    "curves_as_rows": Kind("surrogate", "A table seems to hold curves, and was split by row."),
    "useless_base": Kind("surrogate", "A base did not help, and was left out.", 0),
    "trained_elsewhere": Kind("surrogate", "An imported model may have seen its test rows.", ADVICE),
    "learned_for_sign": Kind("surrogate", "A surrogate from active learning is accurate only near failure.", ADVICE),
    "may_lack_a_mode": Kind("surrogate", "True runs did not bear out a surrogate from active learning."),
}

_ESTIMATE = {
    "few_samples": Kind("estimate", "The samples are too few for the precision asked for.", in_interval=True),
    "few_true_runs": Kind("estimate", "The true runs leave a wide interval.", in_interval=True),
    "open_interval": Kind("estimate", "The samples cannot bound a quantile on both sides.", in_interval=True),
    "no_failure": Kind("estimate", "No sample failed.", in_interval=True),
    "all_failed": Kind("estimate", "All samples failed.", in_interval=True),
    "no_margin": Kind("estimate", "A limit state reaches 0, and never falls below it."),
    "missed_region": Kind("estimate", "A failure region may have been missed, or was not followed up."),
    "limited_reach": Kind("estimate", "A model refuses far values, so the search stayed closer to the medians."),
    "method_replaced": Kind("estimate", "A method found no failure region, and Monte Carlo took over."),
    "form_assumption": Kind("estimate", "FORM's assumptions do not hold, or could not be checked."),
    "not_settled": Kind("estimate", "FORM or active learning did not converge."),
    "not_verified": Kind("estimate", "`verify` did not reach some settings or designs."),
    "fitted_posterior": Kind("estimate", "An answer rests on a density that was fitted to a posterior's draws."),
    "prior_conflict": Kind("estimate", "A calibration's priors can hardly produce what was observed."),
    "noise_conflict": Kind("estimate", "Observations scatter more about the updated model than `noise_sd` allows."),
    "chains_not_converged": Kind("estimate", "A calibration's Markov chains have not converged."),
    "no_optimum": Kind("estimate", "No design meets the cap on Pf."),
    "optimum_on_bound": Kind("estimate", "The optimum lies on a bound of the designs."),
    "optimum_near_cap": Kind("estimate", "Pf at the optimum may exceed the cap.", in_interval=True),
    "cheaper_design": Kind("estimate", "A design that was ruled out on flagged rows may be cheaper."),
    "unbounded_rating": Kind("estimate", "The samples cannot bound the required rating."),
    "rating_remark": Kind("estimate", "No rating is needed, or none on offer is enough.", ADVICE, True),
    "constant_output": Kind("estimate", "The column that is analysed is the same in all runs."),
    "assumed_form": Kind("estimate", "The form that ME-MDRM assumes does not hold, or is untested."),
    "extrapolated_tail": Kind("estimate", "A quantile lies beyond ME-MDRM's runs, or its density does not die out."),
    "rare_rows": Kind("estimate", "A few rare rows carry a sensitivity measure."),
    "open_ranking": Kind("estimate", "The intervals are too wide to rank some variables.", ADVICE, True, True),
    "other": Kind("estimate", "A warning that came as plain text."),
}

KINDS: dict[str, Kind] = {
    **{name: Kind("wiring", meaning, outlasts_true_runs=True) for name, meaning in _WIRING.items()},
    **MODEL_KINDS,
    **_OF_USERS_MODELS,
    **_INPUTS,
    **_SURROGATE,
    **_ESTIMATE,
}
