"""A version as one checksummed file of plain data, to carry between stores."""

import hashlib
import json
import tempfile
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from datagen.errors import unknown
from datagen.files import replacing
from datagen.fingerprint import hash_data
from surrogates.errors import SurrogateError
from surrogates.surrogate import Surrogate

from .errors import RegistryError
from .lookup import Version, check_name, load, resolve
from .model import RegisteredModel
from .model_card import as_markdown
from .other_formats import WRITERS
from .registration import register_once
from .store import StoreLocation, open_store
from .stored import FILES, read_stored, write_stored
from .tracking import study_run

EXPORT_FORMAT = 1
MAX_EXPORT_BYTES = 500_000_000
_MANIFEST = "manifest.json"


class _Export(NamedTuple):
    name: str
    origin: str
    checksum: str
    stored: tuple[Surrogate, dict[str, Any]]


def export_version(reference: str, out: str | Path, store: StoreLocation = None, format: str = "zip") -> str:
    """Write the version to `out` as a zip for another store, as "onnx" or as "xlsx". Returns its NAME/VERSION."""
    writers = {"zip": _write_zip, **WRITERS}
    if format not in writers:
        raise RegistryError(unknown("format", format, writers))
    model = load(reference, store)
    try:
        with replacing(Path(out)) as temporary:
            writers[format](model, temporary)
    except SurrogateError as error:
        raise RegistryError(f"cannot export {model.name}: {error}") from None
    return model.name


def _write_zip(model: RegisteredModel, out: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        write_stored(model.surrogate, model.diagnostics, Path(scratch))
        contents = {name: Path(scratch, name).read_bytes() for name in FILES}
    manifest = {"format": EXPORT_FORMAT, "name": model.model_name, "version": model.version, "run": model.run_id}
    contents[_MANIFEST] = json.dumps(manifest | {"sha256": _checksum(manifest, contents)}, indent=1).encode()
    with zipfile.ZipFile(out, "w") as archive:
        for name, content in contents.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def import_version(path: str | Path, store: StoreLocation = None, name: str | None = None) -> Version:
    """Register an exported version, under its own name by default, unless it was imported before.

    It becomes champion only if there is none. None of the file is run, then or later.
    """
    store = open_store(store)
    exported = _read_export(path)
    name = name or exported.name
    check_name(name)
    with study_run(store, name, 0) as run:
        run.log(params={("imported",): exported.origin})
        run.describe(as_markdown(f"Import of {exported.origin}, from {Path(path).name}."))
        model = register_once(run, name, exported.checksum, lambda: exported.stored, test=None).model
    return resolve(model.name, store)


def _read_export(path: str | Path) -> _Export:
    try:
        with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory() as scratch:
            if sum(member.file_size for member in archive.infolist()) > MAX_EXPORT_BYTES:
                raise RegistryError(
                    f"{path} unpacks to more than the {MAX_EXPORT_BYTES:,} bytes that a version may have."
                )
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] > EXPORT_FORMAT:
                raise RegistryError(f"{path} has the newer format {manifest['format']}. Upgrade firesurrogate.")
            contents, checksum = {name: archive.read(name) for name in FILES}, manifest.pop("sha256")
            if checksum != _checksum(manifest, contents):
                raise ValueError("it does not match its checksum")
            for member, content in contents.items():
                Path(scratch, member).write_bytes(content)
            origin = f"{manifest['name']}/{manifest['version']}, run {manifest['run']}"
            return _Export(str(manifest["name"]), origin, checksum, read_stored(Path(scratch)))
    except RegistryError:
        raise
    except SurrogateError as error:
        raise RegistryError(f"{path}: {error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, LookupError, TypeError, RuntimeError) as error:
        raise RegistryError(
            f"{path} is damaged, or is no exported surrogate ({error}). Export it again. "
            "An ONNX model needs --data and --target."
        ) from None


def _checksum(manifest: dict[str, object], contents: dict[str, bytes]) -> str:
    return hash_data([manifest, {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}])
