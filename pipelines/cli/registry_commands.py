"""The commands under `registry`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .options import Bounds, Reference, StoreOption, bounded, with_table_options

registry_app = typer.Typer(help="List, inspect, compare, promote and move registered surrogates.", no_args_is_help=True)


@registry_app.command("list")
def registry_list(store: StoreOption = None) -> None:
    """List every registered version."""
    import registry

    from . import summaries, terminal

    if versions := registry.list_versions(store=store):
        summaries.show_versions(versions)
    else:
        terminal.say(f"The store {registry.Store(store)} holds no surrogates.")


@registry_app.command("show")
def registry_show(reference: Reference, store: StoreOption = None) -> None:
    """Show a version's test errors, training domain and lineage, and the analyses that used it."""
    import registry
    from registry.lookup import resolve
    from registry.uses import uses_of

    from . import summaries

    version = resolve(reference, registry.Store(store))
    summaries.show_version(registry.load(f"{version.name}/{version.version}", store), version)
    summaries.show_uses(uses_of(version, registry.Store(store)))


@registry_app.command("compare")
@with_table_options
def registry_compare(
    first: Annotated[str, typer.Argument(metavar="A", help="NAME (its champion), NAME/3 or NAME@alias.")],
    second: Annotated[str, typer.Argument(metavar="B", help="Another.")],
    data: Annotated[Path | None, typer.Option(help="A table of true runs. [default: the test rows of both]")] = None,
    store: StoreOption = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Set two versions side by side on the same rows."""
    from ..api import compare
    from . import summaries

    summaries.show_comparison(compare(first, second, data, store, **reading))


@registry_app.command("promote")
def registry_promote(
    reference: Reference,
    alias: Annotated[str, typer.Option(help="The alias to give it.")] = "champion",
    store: StoreOption = None,
) -> None:
    """Make a version the champion, whatever its test error."""
    import registry

    from . import terminal

    if not {"/", "@"} & set(reference) and alias == "champion":
        raise registry.RegistryError(f"say which version to promote, as in {reference}/2.")
    version = registry.promote(reference, store, alias)
    terminal.say(f"{version.name}@{alias} is now version {version.version}.")


@registry_app.command("export")
def registry_export(
    reference: Reference,
    out: Annotated[Path, typer.Option(help="The file to write.")],
    form: Annotated[str, typer.Option("--format", help="zip for another store, onnx, or xlsx for a workbook.")] = "zip",
    store: StoreOption = None,
) -> None:
    """Write a version as one file."""
    import warnings

    import registry
    from datagen.models.protocol import ModelWarning

    from . import terminal

    with warnings.catch_warnings(record=True, action="always", category=ModelWarning) as caught:
        terminal.say(f"Wrote {registry.export_version(reference, out, store, form)} to {out}.")
    for warning in caught:
        if warning.category is ModelWarning:
            terminal.note(f"Warning: {warning.message}")
    if (ending := out.suffix.lower()[1:]) in ("onnx", "xlsx") and ending != form:
        terminal.note(f"Warning: despite its name, {out} has the format {form}. Give --format {ending} for that.")


@registry_app.command("import")
@with_table_options
def registry_import(
    file: Annotated[Path, typer.Argument(help="The zip that `registry export` wrote, or an ONNX model.")],
    name: Annotated[str | None, typer.Option(help="The name to register it under. [default: its own]")] = None,
    data: Annotated[Path | None, typer.Option(help="For ONNX: a table of true runs that it was not fitted to.")] = None,
    target: Annotated[
        list[str] | None, typer.Option(help="For ONNX: a column that it predicts; may be repeated.")
    ] = None,
    inputs: Annotated[
        list[str] | None,
        typer.Option("--input", help="For ONNX: each input column, in the model's order. [default: all others]"),
    ] = None,
    bounds: Bounds = None,
    out: Annotated[Path | None, typer.Option(help="For ONNX: a folder for the report.")] = None,
    store: StoreOption = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Register an exported version, or a model that was trained elsewhere."""
    import registry
    from registry.champion import VERDICT_TAG

    from . import summaries, terminal

    if not (data or target or inputs or bounds or out or reading):
        version = registry.import_version(file, store, name)
        terminal.say(f"{file} is {version.name}/{version.version}, which {version.tags[VERDICT_TAG]}.")
        return
    if not (data and target):
        raise registry.RegistryError("an ONNX model needs both --data and --target, and an exported zip neither.")
    from .. import runner

    spec = {"data": {"file": str(data), **reading}, "outputs": target, "inputs": inputs or []}
    spec |= {"bounds": bounded(bounds or [])}
    summaries.show_trained(*runner.import_onnx(file, name or file.stem, spec, out, store))
