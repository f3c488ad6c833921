"""The analyses that used a version, from the parameters of the studies' runs."""

from typing import NamedTuple

from .errors import store_errors
from .lookup import Version, all_pages
from .store import Store
from .tracking import ANALYSIS_TAG, OUR_RUNS, mlflow_key


class Use(NamedTuple):
    study: str
    analysis: str
    run_id: str
    started_ms: int


def uses_of(version: Version, store: Store) -> list[Use]:
    """The newest first. A run from before the version was made used another of that name and number."""
    client, ending, found = store.client, "/" + mlflow_key(("uses", version.name)), []
    with store_errors(store):
        studies = {each.experiment_id: each.name for each in all_pages(client.search_experiments)}
        runs = list(all_pages(client.search_runs, list(studies), OUR_RUNS))
    for run in runs:
        for key, used in run.data.params.items():
            is_later = (run.info.end_time or version.created_ms) >= version.created_ms
            if key.endswith(ending) and str(version.version) in used.strip("[]").split(", ") and is_later:
                plain = key.removesuffix(ending)
                analysis = run.data.tags.get(ANALYSIS_TAG + plain, plain)
                found.append(Use(studies[run.info.experiment_id], analysis, run.info.run_id, run.info.start_time))
    return sorted(found, key=lambda use: -use.started_ms)
