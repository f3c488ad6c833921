"""The command line. Each command imports what it needs, so that --help answers at once."""

import io
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from .options import (
    Bounds,
    OutFile,
    Reference,
    Scheduler,
    StoreOption,
    StudyArgument,
    TableArgument,
    WorkerCount,
    assigned,
    bounded,
    with_table_options,
)
from .registry_commands import registry_app

app = typer.Typer(
    help="Probabilistic structural fire engineering with tracked surrogates.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(registry_app, name="registry")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        typer.echo(f"firesurrogate {metadata.version('firesurrogate')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    store: StoreOption = None,
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the release.")] = False,
) -> None:
    if store:
        os.environ["MLFLOW_TRACKING_URI"] = store  # the default of every command's own --store


@app.command()
def init(
    example: Annotated[str | None, typer.Argument(help="The study to copy.")] = None,
    workbook: Annotated[
        Path | None, typer.Option("--from", metavar="WORKBOOK", help="An input file of SFEPRAPY to turn into a study.")
    ] = None,
) -> None:
    """List the shipped studies, copy one here, or make one from a workbook."""
    from ..study import examples
    from . import terminal

    if example is not None and workbook is not None:
        raise typer.BadParameter("give a study's name or --from, not both.")
    if workbook is not None:
        from ..study.sfeprapy import import_workbook

        path, notes = import_workbook(workbook, Path())
        for note in notes:
            terminal.note(note)
    elif example is not None:
        path = examples.copy_example(example, Path())
    else:
        terminal.table(("Study", "Description"), examples.list_examples().items())
        terminal.say("Copy one here with: firesurrogate init STUDY")
        return
    terminal.say(f"Wrote {path}. Run it with: firesurrogate run {path}")


@app.command()
def schema(out: Annotated[Path, typer.Option(help="The file to write.")] = Path("study.schema.json")) -> None:
    """Write the JSON Schema of a study file, with which an editor completes and checks it."""
    from ..study.schema import schema_text
    from . import terminal

    out.write_text(schema_text(), encoding="utf-8")
    terminal.say(f"Wrote {out}. Start a study with this line:\n# yaml-language-server: $schema={out}")


@app.command()
def occupancies() -> None:
    """Show the variables and rates that `occupancy` sets, with their sources."""
    from . import summaries

    summaries.show_occupancies()


@app.command()
def run(
    study: StudyArgument,
    out: Annotated[Path | None, typer.Option(help="The folder for the results. [default: results/NAME]")] = None,
    direct: Annotated[bool, typer.Option("--direct", help="Use the true models of the study's surrogates.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 3 if there is a serious warning.")] = False,
    retry_failed: Annotated[bool, typer.Option("--retry-failed", help="Run rows again that failed before.")] = False,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Run every analysis, even one whose result is stored.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the study, trace its inputs and count its true runs.")
    ] = False,
    scheduler: Scheduler = None,
    workers: WorkerCount = None,
    store: StoreOption = None,
) -> None:
    """Run all stages of a study; write results.json, report.html and tables."""
    from datagen.runs.workers import open_workers

    from ..study.yaml_file import YamlFile
    from . import terminal
    from .warm_up import warm_up

    given = YamlFile(study)
    with open_workers(None if dry_run else scheduler, workers, retry_failed) as pool:
        if not (dry_run or direct):
            warm_up(given.data, store, pool)
        from .. import runner
        from . import summaries

        if dry_run:
            stages, chains = runner.dry_run(given, store, direct)
            summaries.show_joints(chains)
            summaries.show_stages(stages)
            serious = summaries.show_slips(chains)
            if strict and serious:
                _refuse(serious, "")
            return
        with terminal.progress_bars() as tasks:
            outcome, folder = runner.run_study(given, out, store, direct, pool, tasks, fresh)
    summaries.show_outcome(outcome)
    terminal.say(f"Report: {folder / 'report.html'}")
    if strict and (count := sum(each.level == "serious" for each in outcome.ranked_warnings)):
        _refuse(count, " The results are written.")


def _refuse(serious: int, remark: str) -> None:
    from . import terminal

    terminal.note(f"Error: {serious} serious warning{'s' * (serious > 1)}, and --strict was given.{remark}")
    raise typer.Exit(3)


@app.command()
def models(name: Annotated[str | None, typer.Argument(help="The model to describe.")] = None) -> None:
    """Show the built-in models with inputs, units, defaults and limits."""
    from datagen.builtin import BUILTINS, find_builtin

    from . import summaries, terminal

    if name is not None:
        summaries.show_builtin(find_builtin(name))
        return
    rows = [(model.name, model.summary, ", ".join(model.output_meanings)) for model in BUILTINS.values()]
    terminal.table(("Model", "What it gives", "Outputs"), rows)
    for fault in BUILTINS.faults().values():
        terminal.note(f"Warning: {fault}")
    terminal.say("For inputs, units, defaults and limits: firesurrogate models NAME")


@app.command()
def sample(
    study: StudyArgument,
    name: Annotated[str, typer.Argument(help="One of its surrogates or analyses.")],
    out: OutFile,
    store: StoreOption = None,
) -> None:
    """Write a design, to run elsewhere and fill in."""
    from .. import runner
    from ..study.yaml_file import YamlFile
    from . import terminal

    rows = runner.write_design(YamlFile(study), name, out, store)
    terminal.note(f"Wrote {rows:,} rows to {out}. Fill in the results, keep row_id, and give the file as `data`.")


@app.command()
@with_table_options
def simulate(
    model: Annotated[str, typer.Argument(help="A built-in model, or file.py:function.")],
    table: TableArgument,
    out: OutFile,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="An input's value for all rows.")
    ] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Run a model on each row of a table, and append its outputs."""
    from .. import row_by_row
    from ..report import wording
    from . import terminal

    values = assigned("--set", assignments or [])
    with terminal.progress_bars() as tasks:
        simulation = row_by_row.simulation(row_by_row.find_model(model), values, tasks(model))
        notes = simulation.write(table, reading, out)
    if defaults := wording.settings(simulation.defaults_used()):
        notes.append(f"Defaults used: {defaults}.")
    for line in notes:
        terminal.note(line)


@app.command()
@with_table_options
def train(
    table: TableArgument,
    target: Annotated[list[str], typer.Option(help="A column to predict, by name or number; may be repeated.")],
    name: Annotated[str, typer.Option(help="The name to register it under.")],
    inputs: Annotated[
        list[str] | None, typer.Option("--input", help="An input column; may be repeated. [default: all others]")
    ] = None,
    family: Annotated[
        str,
        typer.Option(
            help="polynomial, sparse_polynomial, neural, gaussian_process, two_regimes or boosted_trees; "
            "auto searches all."
        ),
    ] = "auto",
    params: Annotated[
        list[str] | None,
        typer.Option(
            "--params", "--param", metavar="NAME=VALUE", help="Hyperparameters to hold fixed; repeat it, or use commas."
        ),
    ] = None,
    along: Annotated[
        str | None, typer.Option(help="The column that curves run along. Rows that share all other inputs are one run.")
    ] = None,
    censored: Annotated[
        str | None, typer.Option(help="A column that is 1 where the target is only a lower bound.")
    ] = None,
    collapsed: Annotated[
        str | None, typer.Option(help="A column that is 1 where the structure collapsed, and has no target.")
    ] = None,
    bounds: Bounds = None,
    base: Annotated[
        str | None, typer.Option(help="A registered surrogate of a cheaper model, which these runs correct.")
    ] = None,
    trials: Annotated[int, typer.Option(min=1, max=10_000, help="How many fits the search tries.")] = 20,
    seed: Annotated[int, typer.Option(min=0, help="The seed of the split and of the search.")] = 0,
    out: Annotated[Path | None, typer.Option(help="A folder for the report. [default: the store alone]")] = None,
    scheduler: Scheduler = None,
    workers: WorkerCount = None,
    store: StoreOption = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Train a surrogate on a table of runs, and register it."""
    from datagen.runs.workers import open_workers

    from .. import runner
    from . import summaries, terminal

    data = {"file": str(table), **reading}
    spec = {"data": data, "outputs": target, "inputs": inputs or [], "family": family, "trials": trials}
    spec |= {
        "along": along,
        "censored": censored,
        "collapsed": collapsed,
        "bounds": bounded(bounds or []),
        "base": base,
    }
    spec["params"] = assigned("--params", [each for listed in params or [] for each in listed.split(",")])
    with open_workers(scheduler, workers) as pool, terminal.progress_bars() as tasks:
        outcome, report = runner.train_table(name, spec, seed, out, store, pool, tasks)
    summaries.show_trained(outcome, report)


@app.command()
@with_table_options
def predict(
    reference: Reference, table: TableArgument, out: OutFile, store: StoreOption = None, *, reading: dict[str, Any]
) -> None:
    """Run a surrogate on each row of a table; append its outputs, their intervals and in_domain."""
    import registry

    from .. import row_by_row
    from . import terminal

    model = registry.load(reference, store)
    with terminal.progress_bars() as tasks:
        notes = row_by_row.prediction(model, tasks(model.name)).write(table, reading, out)
    if model.surrogate.domain.fixed:
        notes.append(f"Held fixed in training: {model.surrogate.domain.shown_fixed()}.")
    if reference == model.model_name:
        newest = max(item.version for item in registry.list_versions(reference, store))
        if newest > model.version:
            notes.append(f"This is the champion. The newest version is {reference}/{newest}.")
    for line in (*notes, *(f"Warning: {model.name}: {warning}" for warning in model.surrogate.warnings)):
        terminal.note(line)


@app.command()
def ui(
    port: Annotated[int, typer.Option(min=1, max=65535)] = 5000,
    store: StoreOption = None,
    browser: Annotated[bool, typer.Option(help="Open it in the browser, if started from a terminal.")] = True,
) -> None:
    """Serve the MLflow UI on the store, on loopback."""
    import registry
    from registry.ui import open_when_ready, serve, ui_address, ui_command

    from . import terminal

    opened = registry.Store(store)
    command, address = ui_command(opened, port), ui_address(opened, port)
    terminal.note(f"The MLflow UI is starting at {address}\nStop it with Ctrl+C.")
    if browser and sys.stderr.isatty():
        open_when_ready(address, port)
    serve(command)


def main() -> None:
    """Run the command line. Bad input exits with 2 and one message, and a study that waits for runs with 4."""
    from datagen.by_hand.batches import RunsNeeded
    from datagen.errors import InputError
    from datagen.runs.workers import collect_garbage_seldom

    collect_garbage_seldom()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows gives a file or pipe its old code page, which has no β. Nor has an ASCII terminal.
            is_legacy = sys.platform == "win32" and not stream.isatty() and not os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding="utf-8" if is_legacy else None, errors="backslashreplace")
    try:
        app(prog_name="firesurrogate")
    except RunsNeeded as needed:
        from . import terminal

        terminal.note(str(needed))
        sys.exit(4)
    except (InputError, OSError) as error:
        from . import terminal

        message = str(error)
        if isinstance(error, OSError) and error.filename:
            message = f"cannot use {error.filename2 or error.filename}: {error.strerror}."
        terminal.note(f"Error: {message}")
        sys.exit(2)
