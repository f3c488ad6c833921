"""A model that another package gives through an entry point."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

from surrogates.catalogue import Entry

from ..errors import InputError
from ..models.declaration import Meaning
from ..models.protocol import Model
from ..models.wrapped import Wrapped
from .spec import Builtin, Input

Find = Callable[[str], Builtin]


class Installed(Wrapped, Builtin):
    """Any model with the face of a built-in one, under its entry point's name. `find` is a worker's way to it."""

    def __init__(self, entry: Entry, model: Model, find: Find) -> None:
        Wrapped.__init__(self, entry.name, model, {"builtin": entry.name, "package": entry.package})
        self._find, declared = find, model.declared({})
        self.summary = declared.summary
        self.output_meanings = {name: declared.outputs.get(name, Meaning()).text for name in self.outputs or ()}
        if isinstance(model, Builtin):
            self.numbers, self.options = model.numbers, model.options
            return
        self.numbers, self.options = [], {}
        for name in self.reads:
            meaning, default = declared.inputs.get(name, Meaning()), self.defaults.get(name)
            if name in self.text_inputs or default is None:
                otherwise = (default or declared.fallbacks.get(name, "optional")) if name in self.defaults else ""
                self.numbers.append(Input(name, meaning.text, otherwise=str(otherwise), unit=meaning.unit))
            else:
                self.numbers.append(Input(name, meaning.text, default, unit=meaning.unit))

    def without_room(self) -> "Installed":
        """Its inputs mean what its author says, whether or not a study has a room."""
        return self

    def with_defaults(self, defaults: Mapping[str, float]) -> Builtin:
        raise InputError(f"the defaults of {self.name} are its package's. Set its inputs with `with`.")

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker loads its own copy of the package, which has to be the same."""
        state = {name: value for name, value in vars(self).items() if name not in ("model", "numbers", "options")}
        return _OnWorker, (), state


class _OnWorker(Wrapped):
    """Loads on first use, so that a missing or other package is an error of the task and not of its delivery."""

    _find: Find

    def __init__(self) -> None:
        """Its state follows."""

    @functools.cached_property
    def model(self) -> Model:  # type: ignore[override]
        try:
            found = self._find(self.name)
        except InputError as error:
            raise InputError(
                f"a worker cannot load {self.name}. Install {self.record['package']} there: {error}"
            ) from None
        if found.describe() != self.record:
            raise InputError(
                f"{self.name} differs on a worker: revision {found.revision} there, and {self.revision} here. "
                f"Install the same release of {self.record['package']} on both, and start the workers anew."
            )
        return found
