"""Records for the warnings that earlier releases stored as text. Their wording can no longer change.

Nothing that this release writes is read here. A text that no pattern knows is serious.
"""

import re
from dataclasses import replace

from .flag import Flag
from .record import Doubt

_PLACES = {
    "base": r"Its base ([^:]+): ",
    "training data": r"In its training data, ()",
    "true model": r"In the true model, ()",
    "derived": r"In `derived`, ()",
    "surrogate": r"([^:/]+/\d+): ",
    "analysis": r"In ([^:,]+): ",
    "setting": r"At ([^:]+): ",
}
_FLAGGED = re.compile(r"([\d,]+) of ([\d,]+) rows \([\d.e+-]+ %\): (.*)\.", re.S)
_COUNTED = re.compile(r"([\d,]+) of ([\d,]+) rows ")

# The first pattern that is found decides. A group is the subject.
_FLAGS = {
    "model_remark": r", and counts as that$",
    "idle_input": r"^(\S+) had no effect, as ",
    "summary_rows": r"^in reading .*summary row",
    "table_note": r"^in reading ",
    "held_fixed": r"^outside the training domain .* was always ",
    "unseen_output": r"^outside the training domain .* is predicted |the interval of .* reaches ",
    "outside_domain": r"^outside the (?:training domain|range that active learning)",
    "censored_prediction": r"that was not censored|runs were censored",
    "coarse_curves": r"bends too sharply",
    "outside_scope": r", the scope of (.*)$|the least that (EN 1993-1-2) allows",
    "thick_coat": r"set insulation_perimeter to log_mean|Set insulation_perimeter to log_mean",
    "heavy_coat": r"^the insulation stores over",
    "peak_not_reached": r"still heating up|has not cooled|peaks later than|char still grew",
    "beyond_properties": r"above 1200 °C|hotter than its thermal properties",
    "survived": r" survived, so |stays below critical_temperature_c",
    "fails_cold": r"cannot carry .* even",
    "failed_earlier": r"failed before time_min",
    "load_history": r"may fail later under less|loaded before the fire",
    "missing_temperature": r"so give (?:bar_temperature_c|compression_zone_c)",
    "unit_mismatch": r"Convert it in a formula$",
    "mixed_rows": r"mixes all rows|works row by row",
    "failed_runs": r"^the solver gave no result",
}
_TEXTS = {
    "outdated_model": r"Its data are from an earlier|Its Python step names a built-in model",
    "rows_left_out": r"[\d,]+ of [\d,]+ rows were left out by `keep`",
    "rows_without_result": r"[\d,]+ of [\d,]+ rows have no result",
    "no_intervals": r"It has no prediction intervals",
    "constant_column": r"The column .* is constant",
    "useless_base": r"The base .* does not help",
    "doubtful_input": r"The column .* so it is no input|The input .* counts up like an id",
    "trained_elsewhere": r"It was trained elsewhere",
    "low_coverage": r"Its 95 % prediction intervals",
    "low_r2": r"Its test R² ",
    "learned_for_sign": r"It was learned for its sign",
    "may_lack_a_mode": r"True runs did not bear out",
    "no_jump": r"No jump was found",
    "not_converged": r".* did not converge in ",
    "missed_target": r"With `max_train` rows",
    "changed_files": r"Its runs are out of date",
    "tied_outputs": r"[\d,]+ rows have the highest ",
    "odd_rows": r"In the column .* was taken as a run|.* was taken as a compartment",
    "rare_kinds": r"Few runs have these kinds|These count as different kinds",
    "few_levels": r"These inputs take only a few values",
    "curves_as_rows": r"The table looks like [\d,]+ curves",
    "unused_variable": r"The variable '(.*)' has no effect",
    "unlikely_cov": r"The cov of '(.*)' is ",
    "fitted_variable": r"\S+ is a \w+ fit to (?:1[5-9]|[2-9]\d|[\d,]{3,}) measurements",
    "few_measurements": r"(\S+) is a \w+ fit to ",
    "poor_distribution": r"The measurements of (\S+) do not follow",
    "second_hand_presets": r"The presets of `occupancy`",
    "no_failure": r"No failure was seen",
    "all_failed": r"All samples failed",
    "few_samples": r"The cov of Pf is|The required rating is only known",
    "few_true_runs": r"The true runs only place",
    "poor_surrogate": r"The surrogate is poor",
    "outside_domain": r"[\d.e+-]+ % of Pf comes from outside|The variables leave a training domain",
    "surrogate_error": r"The surrogates' own error",
    "missed_region": r"Pf may be too low|The true runs could not be placed|The importance density fits",
    "open_interval": r"[\d,]+ samples are too few to bound|The quantile .* is not bounded",
    "not_verified": r"Not verified, as|A design that no true run checked",
    "optimum_on_bound": r"The optimum, .* lies on a bound",
    "form_assumption": r"FORM(?:'s Pf| could not| cannot)|The limit state is curved",
    "assumed_form": r".* form that ME-MDRM assumes",
    "fitted_posterior": r"This rests on a density fitted",
    "prior_conflict": r"The prior can hardly produce",
    "noise_conflict": r"The observed (.*) lies further from the updated model",
    "chains_not_converged": r"The chains have not converged",
    "table_note": r"[^:]+\.\w{1,8}: ",
}


def flag_from_text(reason: str) -> Flag:
    for kind, pattern in _FLAGS.items():
        if found := re.search(pattern, reason):
            alternative = (("insulation_perimeter", "log_mean"),) if kind == "thick_coat" else ()
            return Flag(reason, reason.startswith("outside the "), kind, _subject(found), alternative)
    return Flag(reason)


def doubt_from_text(text: str) -> Doubt:
    for place, pattern in _PLACES.items():
        if found := re.match(pattern, text):
            return doubt_from_text(text[found.end() :]).through(place, found[1])
    if found := _FLAGGED.fullmatch(text):
        return Doubt.of_flag(flag_from_text(found[3]), *map(_count, found.groups()[:2]))
    for kind, pattern in _TEXTS.items():
        if found := re.match(pattern, text):
            doubt, counts = Doubt(kind, text, _subject(found)), _COUNTED.match(text)
            return replace(doubt, rows=_count(counts[1]), of_rows=_count(counts[2])) if counts else doubt
    return Doubt("other", text, text)


def exit_code_from_text(reason: str) -> int | None:
    """Of a solver's row. One that ran out of time has none."""
    if found := re.fullmatch(r"it ended with exit code (-?\d+)", reason):
        return int(found[1])
    return None if reason.startswith("it ran for more than") else 0


def _subject(found: re.Match[str]) -> str:
    return next(filter(None, found.groups()), "")


def _count(text: str) -> int:
    return int(text.replace(",", ""))
