"""Workers import the libraries of a search while the command imports its own and creates the store."""

import importlib
from typing import Any

from datagen.runs.workers import Workers
from registry.store import StoreLocation, open_store

_MODULES = ("surrogates.search.trial", "surrogates.families.neural_training")
_PARALLEL_TRIALS = 4


def warm_up(study: Any, store: StoreLocation, workers: Workers) -> None:
    """Only where a search among networks is certain. The `study` is not checked yet, so it may hold anything."""
    specs = study.get("surrogates") if isinstance(study, dict) else None
    searched = [spec for spec in specs.values() if isinstance(spec, dict)] if isinstance(specs, dict) else []
    if not any(spec.get("family", "auto") in ("auto", "neural") for spec in searched) or open_store(store).exists:
        return
    if workers.cluster is None and (executor := workers.processes()) is not None:
        for _ in range(min(workers.local_count, _PARALLEL_TRIALS)):
            executor.submit(_import_all)


def _import_all() -> None:
    for name in _MODULES:
        importlib.import_module(name)
