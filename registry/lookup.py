"""Finding versions: NAME (its champion), NAME/3 or NAME@alias."""

import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from datagen.errors import suggestion
from surrogates.errors import DamagedFile

from .errors import FilesDamaged, FilesGone, RegistryError, is_stores_error, store_errors
from .local_index import local_versions
from .model import RegisteredModel
from .relocation import local_path, present_location
from .store import Store, StoreLocation, open_store
from .stored import SURROGATE_FOLDER, read_stored
from .version import Version

CHAMPION = "champion"

_REFERENCE = re.compile(r"(?P<name>[^/@]+)(?:/(?P<version>[0-9]{1,9})|@(?P<alias>[^/@]+))?")


def check_name(name: str) -> None:
    """Refuse a name that a reference could not spell."""
    if not re.fullmatch(r"[^/\\@:\x00-\x1f]{1,200}", name) or name != name.strip() or not name.strip("."):
        raise RegistryError(f"{name!r} cannot name a surrogate. Use 1 to 200 characters, without / \\ @ or :.")


def list_versions(name: str | None = None, store: StoreLocation = None) -> list[Version]:
    """The versions of one registered model or of all, by name and number."""
    store = open_store(store)
    if not store.exists:
        return []
    if store.database is not None and (listed := local_versions(store.database, name)) is not None:
        return sorted((each for each, _ in listed), key=lambda item: (item.name, item.version))
    # Other names are compared here, and never put into a query.
    query = f"name = '{name}'" if name and re.fullmatch(r"[\w. -]+", name) else None
    with store_errors(store):
        aliases = {model.name: model.aliases for model in all_pages(store.client.search_registered_models, query)}
        found = list(all_pages(store.client.search_model_versions, query))
    versions = [
        Version(
            item.name,
            int(item.version),
            tuple(sorted(alias for alias, at in aliases.get(item.name, {}).items() if int(at) == int(item.version))),
            item.run_id or "",
            item.creation_timestamp,
            dict(item.tags),
        )
        for item in found
        if name in (None, item.name)
    ]
    return sorted(versions, key=lambda item: (item.name, item.version))


def resolve(reference: str, store: Store) -> Version:
    """The version that a reference names now."""
    parts = _REFERENCE.fullmatch(reference) if isinstance(reference, str) else None
    if parts is None:
        raise RegistryError(f"{reference!r} is no reference. Write NAME, NAME/3 or NAME@alias.")
    name, alias = parts["name"], parts["alias"] or CHAMPION
    versions = list_versions(name, store)
    if not versions:
        known = dict.fromkeys(item.name for item in list_versions(store=store))
        remedy = suggestion(name, known) if known else "It holds no surrogates: train one, or choose another --store."
        raise RegistryError(f"there is no surrogate {name!r} in the store {store}. {remedy}")
    for item in versions:
        is_wanted = item.version == int(parts["version"]) if parts["version"] else alias in item.aliases
        if is_wanted:
            return item
    wanted = f"version {parts['version']}" if parts["version"] else f"alias {alias!r}"
    listing = ", ".join(" @".join([str(item.version), *item.aliases]) for item in versions)
    remedy = f" Train it again, or run `firesurrogate registry promote {name}/{versions[-1].version}`."
    raise RegistryError(
        f"the surrogate {name!r} has no {wanted} in the store {store}. Its versions: {listing}."
        + remedy * (not parts["version"] and alias == CHAMPION)
    )


def load(reference: str, store: StoreLocation = None) -> RegisteredModel:
    """The surrogate NAME, NAME/3 or NAME@alias as a model. None of the code stored with it is run."""
    store = open_store(store)
    version = resolve(reference, store)
    location = location_of(version, store)
    try:
        with _fetched(location, store) as folder:
            surrogate, diagnostics = read_stored(folder)
    except Exception as error:
        if not (isinstance(error, OSError | ValueError | KeyError) or is_stores_error(error)):
            raise
        if isinstance(error, DamagedFile):
            fault = f"{version.name}/{version.version} from {local_path(location) or location}: {error}"
            remedy = "Repeat the `run`, `train` or `import` that made it, which rebuilds it from the stored runs."
            raise FilesDamaged(f"cannot load {fault} {remedy}", fault) from None
        if isinstance(error, FileNotFoundError) or _is_missing(error):
            raise FilesGone(
                f"the files of {version.name}/{version.version} are gone from {location}. Train it again, which "
                "registers a new version, or name another version."
            ) from None
        raise RegistryError(f"cannot load {version.name}/{version.version} from {location}: {error}") from None
    return RegisteredModel(version.name, version.version, version.run_id, surrogate, diagnostics)


def location_of(version: Version, store: Store) -> str:
    """The URI of the folder with its files."""
    listed = local_versions(store.database, version.name) if store.database else None
    recorded = next((location for each, location in listed or () if each.version == version.version), None)
    with store_errors(store):
        recorded = recorded or str(store.client.get_model_version_download_uri(version.name, str(version.version)))
    return present_location(store.database, recorded) if store.database else recorded


@contextmanager
def _fetched(location: str, store: Store) -> Iterator[Path]:
    if (folder := local_path(location)) is not None:
        folder.stat()  # without the whole folder the version is gone, and not damaged
        yield folder / SURROGATE_FOLDER
        return
    from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

    with tempfile.TemporaryDirectory() as scratch:
        yield Path(
            get_artifact_repository(location, store.uri, store.uri).download_artifacts(SURROGATE_FOLDER, scratch)
        )


def _is_missing(error: Exception) -> bool:
    """A store that is out of reach is another matter."""
    words = ("No such file", "No such artifact", "RESOURCE_DOES_NOT_EXIST", "404 Client Error")
    return any(each in f"{getattr(error, 'error_code', '')} {error}" for each in words)


def holds_files(name: str, version: int, store: Store) -> bool:
    try:
        load(f"{name}/{version}", store)
    except RegistryError as error:
        return not isinstance(error, FilesGone)
    return True


def all_pages(search: Callable[..., Any], *arguments: Any) -> Iterator[Any]:
    page = search(*arguments)
    yield from page
    while page.token:
        page = search(*arguments, page_token=page.token)
        yield from page
