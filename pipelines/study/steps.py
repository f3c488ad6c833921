"""Models from the steps of a study file."""

import re
import textwrap
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import registry
from datagen.builtin import as_listed, resolve_options, revised_since
from datagen.by_hand.step import ByHandModel
from datagen.errors import InputError, suggestion, within
from datagen.models.chain import Chain
from datagen.models.formula import FormulaModel
from datagen.models.model_object import ModelObject, is_ours
from datagen.models.protocol import Model
from datagen.models.python_function import PythonModel
from datagen.runs.batches import Progress, no_progress
from datagen.runs.true_runs.evaluator import Evaluator
from datagen.runs.workers import Workers
from datagen.solvers.command import CommandModel
from registry.stored_doubts import doubts_of, with_doubts

from .model_objects import arranged, with_settings
from .rooms import suited
from .step_keys import COMMAND_SETTINGS, StepSpec

Tasks = Callable[[str], Progress]  # gives the progress callback for a labelled piece of work
Resolve = Callable[[str], Model]  # gives the model for a reference to a surrogate

_LABEL_LETTERS = 40


def no_tasks(label: str) -> Progress:
    return no_progress


class StepBuilder:
    """Builds chains. Each file and each reference to the registry is loaded once, so all chains share one version."""

    def __init__(
        self,
        folder: Path,
        store: registry.Store,
        own_names: Sequence[str],
        workers: Workers,
        tasks: Tasks,
        columns_of_names: Collection[str] = (),
        has_room: bool = False,
    ) -> None:
        self.folder, self.store, self.own_names, self.workers, self.tasks = folder, store, own_names, workers, tasks
        self.columns_of_names, self.has_room = columns_of_names, has_room
        self.looked_up: dict[str, registry.RegisteredModel] = {}
        self.evaluator = Evaluator(store.folder / "rows", workers)
        self._loaded: dict[tuple[object, str], Model] = {}

    @property
    def versions_looked_up(self) -> dict[str, registry.RegisteredModel]:
        """By NAME/VERSION, whatever the references were."""
        return {model.name: model for model in self.looked_up.values()}

    def solver_units(self) -> dict[str, str]:
        return {name: unit for model in self._loaded.values() for name, unit in model.units.items()}

    def python_sources(self) -> dict[str, str]:
        """The code of the Python steps built so far, by the name of its file."""
        found: dict[str, str] = {}
        for model in self._loaded.values():
            for name, text in model.source_files().items():
                found[name if found.get(name, text) == text else f"{len(found)}-{name}"] = text
        return found

    def chain(self, specs: Sequence[StepSpec], resolve: Resolve) -> Chain:
        steps = []
        for index, spec in enumerate(specs):
            with within(index):
                steps.append(self._step(spec, resolve))
        return Chain(steps)

    def _step(self, spec: StepSpec, resolve: Resolve) -> Model:
        model: Model
        values = spec.values
        if builtin := spec.listed_model:
            values = resolve_options(builtin, values, self.folder)
            model = suited(builtin, values, self.has_room)
        elif spec.model is not None:
            values = resolve_options(spec.model, values, self.folder)
            with within("model"):
                model = arranged(spec.model, lambda leaf: self._object(leaf, spec.depends, resolve))
        elif spec.formula is not None:
            with within("formula"):
                model = FormulaModel(spec.formula)
        elif spec.surrogate is not None:
            model = resolve(spec.surrogate)
        elif spec.by_hand is not None:
            model = self._by_hand(spec.by_hand, spec)
        else:
            function = id(spec.python) if callable(spec.python) else spec.python
            key = function, spec.model_dump_json(exclude={"values", "rename", "python"}, warnings=False)
            model = self._loaded[key] = self._loaded.get(key) or self._load(spec)
            model.text_inputs |= {name for name in model.reads if name in self.columns_of_names}
        return with_settings(model, values, spec.rename)

    def _by_hand(self, table: str, spec: StepSpec) -> Model:
        collapsed = spec.collapsed if isinstance(spec.collapsed, str) else None
        model = ByHandModel(
            table, spec.inputs, list(spec.outputs), folder=self.folder, templates=spec.templates, collapsed=collapsed
        )
        model.text_inputs = frozenset(name for name in model.reads if name in self.columns_of_names)
        first = self._loaded.setdefault((model.path.resolve(), "by_hand"), model)
        if first.describe() != model.describe():
            raise InputError(f"another step has {table} with other columns or templates. Give each its own table.")
        return first

    def _object(self, model: Model, depends: Sequence[str], resolve: Resolve) -> Model:
        """A registered version counts as its reference, so that it is recorded and verified as that is."""
        if builtin := as_listed(model):
            return builtin
        if is_ours(type(model)) and _is_a_version(model):
            self._check_store(model)
            return resolve(model.name)
        for reference in _references(model):
            if not _is_a_version(resolve(reference)):
                raise InputError(
                    f"{model.name} holds {reference}, which cannot be replaced by its true model there. Make the "
                    "surrogate a step of its own, or give the analysis `true_model`."
                )
        key = id(model), repr(depends)
        if key not in self._loaded:
            self._loaded[key] = self._described(model, depends)
        return self._loaded[key]

    def _check_store(self, version: Model) -> None:
        with suppress(registry.RegistryError):
            if self._looked_up(version.name).describe() == version.describe():
                return
        raise InputError(
            f"this {version.name} is not from the store {self.store}. Run the study with its own store, or copy it "
            "with export_version and import_version."
        )

    def _described(self, model: Model, depends: Sequence[str]) -> Model:
        """Ours describe themselves in full, but for a `Builtin` that someone else has made."""
        with suppress(InputError):  # from a function that cannot be told from another
            if is_ours(type(model)) and not depends and "builtin" not in model.describe():
                return model
        return ModelObject(model, self.folder, depends)

    def _load(self, spec: StepSpec) -> Model:
        if spec.command is None:
            if callable(spec.python):
                model = PythonModel.from_memory(spec.python, self.folder, spec.depends)
            else:
                model = PythonModel.from_file(str(spec.python), self.folder, spec.depends)
            if isinstance(spec.collapsed, str):
                model.collapsed, model.can_collapse = spec.collapsed, True
            return model
        return CommandModel(
            spec.command,
            spec.outputs,
            self.store.folder / "rows",
            depends=spec.depends,
            collapsed=None if isinstance(spec.collapsed, str) else spec.collapsed,
            folder=self.folder,
            workers=self.workers,
            progress=self.tasks(_runs_of(spec.command)),
            **{key: getattr(spec, key) for key in COMMAND_SETTINGS},
        )

    def surrogate(self, own: Mapping[str, Model], reference: str) -> Model:
        """The model for a reference, with `own` standing for the study's own surrogates."""
        if reference in own:
            return own[reference]
        stand_in = own.get(bare_name(reference))
        if stand_in is not None and not _is_a_version(stand_in):
            return stand_in  # the version or alias may exist only once the study has trained it
        if reference in self.own_names:
            raise InputError(f"the surrogate {reference!r} must be listed before the one that is trained on it.")
        return self._looked_up(reference)

    def _looked_up(self, reference: str) -> registry.RegisteredModel:
        if reference not in self.looked_up:
            try:
                found = registry.load(reference, self.store)
            except registry.RegistryError as error:
                here = f" In this study: {suggestion(reference, self.own_names)}" if self.own_names else ""
                raise registry.RegistryError(f"{error}{here}") from None
            if revised := revised_since(found.surrogate.source.get("model")):
                found.surrogate = with_doubts(found.surrogate, [*revised, *doubts_of(found.surrogate)])
            self.looked_up[reference] = found
        return self.looked_up[reference]


def _references(model: Model) -> list[str]:
    return [f"{name}/{version}" for name, version in model.surrogates]


def _is_a_version(model: Model) -> bool:
    """Whether it is a registered surrogate itself, and not a model that uses one."""
    return _references(model) == [model.name]


def _runs_of(command: Sequence[str]) -> str:
    """With its arguments, as the program alone may be a mere interpreter."""
    words = " ".join(["runs of", Path(command[0]).name, *command[1:]])
    return textwrap.shorten(words, _LABEL_LETTERS + len(Path(command[0]).name), placeholder="")


def bare_name(reference: str) -> str:
    return re.split("[/@]", reference)[0]
