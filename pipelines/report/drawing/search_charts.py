"""How a search went. Each family has the same colour in every report."""

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor

import registry
from analyses.results import Chart, Series
from surrogates.families import FAMILIES

COST = "cost J"
SMALLEST_COST = 1e-32  # an exact fit has cost 0, which a log axis cannot show
_BLACK, _GREY = 6, 7
_FEWEST_TRIALS, _MOST_BARS = 3, 10


def family_colour(family: str) -> int:
    """Another package's family is searched alone, so any colour will do."""
    return FAMILIES.own.index(family) if family in FAMILIES.own else 0


def search_charts(model: registry.RegisteredModel) -> list[Chart]:
    if len(model.diagnostics["trials"]) < 2:
        return []
    trials = model.tables["trials"].dropna(subset="validation_cost")
    trials = trials.assign(validation_cost=trials["validation_cost"].clip(lower=SMALLEST_COST))
    complete = trials[trials["state"] == "complete"]
    series = [
        Series(
            own["number"],
            own["validation_cost"],
            f"{family}" + f", {state}" * (state != "complete"),
            "points" if state == "complete" else "rings",
            colour=family_colour(str(family)),
        )
        for (family, state), own in trials.groupby(["family", "state"])
    ]
    best, winner = complete["validation_cost"].cummin(), trials[trials["number"] == model.diagnostics["winner"]]
    series += [
        Series(np.repeat(complete["number"], 2)[1:], np.repeat(best, 2)[:-1], "best so far", "dashed", colour=_GREY),
        Series(winner["number"], winner["validation_cost"], "winner", "star", colour=_BLACK),
    ]
    caption = "The cost J is half the mean squared error, in units of the output's variance."
    search = Chart("Trials of the search", "trial", f"validation {COST}", series, log_y=True, caption=caption)
    return [search, *_importance_chart(complete)]


def hyperparameter_importance(trials: pd.DataFrame) -> dict[tuple[str, str], float]:
    """Shares of the variance of log J: that between families, and that within each by the splits of a forest."""
    costs = np.log(trials["validation_cost"])
    if len(trials) < _FEWEST_TRIALS or not (total := float(np.sum((costs - costs.mean()) ** 2))):
        return {}
    between = np.sum((costs.groupby(trials["family"]).transform("mean") - costs.mean()) ** 2)
    shares = {("", "family"): between / total} if trials["family"].nunique() > 1 else {}
    for family, own in trials.groupby("family"):
        varied = [name for name in own.columns[own.columns.get_loc("note") + 1 :] if own[name].nunique() > 1]
        if varied:
            ranks = np.column_stack([pd.factorize(own[name], sort=True)[0] for name in varied])
            forest = RandomForestRegressor(40, random_state=0).fit(ranks, logs := costs[own.index])
            within = np.sum((logs - logs.mean()) ** 2) / total
            shares |= {
                (str(family), name): within * each
                for name, each in zip(varied, forest.feature_importances_, strict=True)
            }
    return shares


def _importance_chart(trials: pd.DataFrame) -> list[Chart]:
    shares = sorted(hyperparameter_importance(trials).items(), key=lambda pair: -pair[1])[:_MOST_BARS]
    bars = [
        Series([share], [at], style="bars", colour=family_colour(family) if family else _GREY)
        for at, ((family, _), share) in enumerate(shares)
    ]
    names = [f"{family}: {name}" if family else name for (family, name), _ in shares]
    caption = f"A rough guide, from {len(trials)} complete trials."
    label = "share of the variance of log J"
    return [Chart("Hyperparameter importance", label, "", bars, categories=names, caption=caption)] if bars else []
