"""Which version a bare name stands for."""

import re
from collections.abc import Mapping

import numpy as np

from datagen.errors import InputError
from datagen.releases import FIRST_DEFAULTS
from surrogates.scores import scores

from .errors import FilesDamaged, RegistryError, store_errors
from .lookup import CHAMPION, Version, holds_files, list_versions, load, resolve
from .model import RegisteredModel
from .store import Store, StoreLocation, open_store

VERDICT_TAG = "champion_check"
_ROUNDING = 1e-12  # of an output's size: errors that differ by less are equal


def challenge(
    store: Store, candidate: RegisteredModel, test: Mapping[str, np.ndarray] | None, censored: np.ndarray | None = None
) -> str:
    """Make the candidate champion if no output has a larger RMSE than the present one's on `test`; say what happened.

    A version is judged once while there is a champion, so running a study again never undoes a promotion. In
    `censored` test rows, the output is a lower bound.
    """
    name, number = candidate.model_name, str(candidate.version)
    with store.lock(f"champion {name}"):
        versions = {item.version: item for item in list_versions(name, store)}
        holder = next((item.version for item in versions.values() if CHAMPION in item.aliases), None)
        is_gone = holder is not None and holder != candidate.version and not holds_files(name, holder, store)
        if holder is not None and not is_gone and (verdict := versions[candidate.version].tags.get(VERDICT_TAG)):
            return verdict
        if is_gone:
            wins, verdict = True, f"replaced champion {holder}, whose files are gone"
        elif holder in (None, candidate.version):
            wins, verdict = True, "became champion, as there was none"
        elif test is None:
            wins, verdict = False, f"did not replace champion {holder}, as there are no rows to compare them on"
        else:
            try:
                wins, verdict = _compare(candidate, holder, test, censored, store)
            except FilesDamaged:  # no verdict is recorded, so that a later run judges it
                return (
                    f"is not judged yet, as the files of champion {holder} are damaged. Train that again, or run "
                    f"`firesurrogate registry promote {candidate.name}`"
                )
        if wins:
            store.client.set_registered_model_alias(name, CHAMPION, number)
        store.client.set_model_version_tag(name, number, VERDICT_TAG, verdict[:4000])
    return verdict


def _compare(
    candidate: RegisteredModel,
    holder: int | None,
    test: Mapping[str, np.ndarray],
    censored: np.ndarray | None,
    store: Store,
) -> tuple[bool, str]:
    refusal = f"did not replace champion {holder}"
    try:
        champion = load(f"{candidate.model_name}/{holder}", store)
        theirs = champion.with_boundaries("none").evaluate(test).outputs
    except FilesDamaged:
        raise
    except InputError as error:
        return False, f"{refusal}, which cannot be run on the same test rows: {error}"
    if lost := [output for output in theirs if output not in candidate.surrogate.outputs]:
        return False, f"{refusal}, as it lacks the output {lost[0]}"
    is_corrected = champion.is_outdated and not candidate.is_outdated
    # A surrogate for 60 minutes beats one for 120 on its own rows, yet answers another question.
    ours_fixed = candidate.surrogate.domain.fixed
    for name, held in champion.surrogate.domain.fixed.items():
        if set(ours_fixed.get(name, held)) != set(held) and not (is_corrected and name in FIRST_DEFAULTS):
            return False, f"{refusal}, which was trained for another value of {name}"
    for name, limits in champion.surrogate.limits.items():
        if limits[:2] != (None, None) and candidate.surrogate.limits.get(name, limits)[:2] == (None, None):
            return False, f"{refusal}, which has bounds on {name}"
    if champion.can_collapse and not candidate.can_collapse:
        return False, f"{refusal}, which has learnt where the structure collapses"
    if candidate.can_collapse and not champion.can_collapse:
        return True, f"replaced champion {holder}, which does not know that the structure can collapse"
    if is_corrected:
        return True, f"replaced champion {holder}, which was trained before a built-in model was corrected"
    ours = candidate.with_boundaries("none").evaluate(test).outputs
    wins, findings = True, []
    for output in theirs:
        true = test[output][:, None]
        new, old = (
            scores(true, each[output][:, None], [output], censored)[output]["rmse"] or 0 for each in (ours, theirs)
        )
        wins &= bool(new <= old + _ROUNDING * np.abs(test[output]).max())
        findings.append(f"{output} {new:.4g} against {old:.4g}")
    outcome = f"replaced champion {holder}" if wins else refusal
    return wins, f"{outcome}; RMSE on the same test rows: {', '.join(findings)}"


def promote(reference: str, store: StoreLocation = None, alias: str = CHAMPION) -> Version:
    """Give a version the alias, whatever its test error. One that does not load is refused."""
    store = open_store(store)
    if not re.fullmatch(r"[A-Za-z0-9_-]+", alias) or re.fullmatch(r"latest|v\d+", alias, re.IGNORECASE):
        raise RegistryError(f"{alias!r} cannot be an alias. Use letters, digits, - and _, other than latest or v1.")
    model = load(reference, store)
    with store_errors(store), store.lock(f"champion {model.model_name}"):
        store.client.set_registered_model_alias(model.model_name, alias, str(model.version))
    return resolve(model.name, store)
