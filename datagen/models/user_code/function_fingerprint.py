"""A hash of a function in memory and of all that it can reach: its defaults, closure, globals, and theirs in turn.

Two functions with one hash give the same results. Where that cannot be shown there is no hash: the function may draw
random numbers, read a file, start a program, or call a library that is not known to do arithmetic alone.
"""

import builtins
import contextlib
import copyreg
import dis
import hashlib
import io
import itertools
import re
import sys
import tokenize
import types
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...fingerprint import hash_data
from ..protocol import Model
from .user_imports import is_users_module

_PURE_LIBRARIES = re.compile(
    "numpy|scipy|pandas|sklearn|_?(abc|bisect|builtins|c?math|collections|copy|copyreg|dataclasses|decimal|enum"
    "|fractions|functools|itertools|json|numbers|operator|pathlib|statistics|types|typing|warnings)"
)
# What those libraries offer besides arithmetic. Methods are refused on any object, as its class is not known.
_UNREPEATABLE_METHODS = "random|rvs|sample|resample|now|today|cwd|home|eval|query|__globals__"
_UNREPEATABLE = (
    f"{_UNREPEATABLE_METHODS}|_?qmc|differential_evolution|dual_annealing|basinhopping|datetime64|Timestamp"
    r"|to_datetime|ctypeslib|exec|compile|globals|locals|vars|input|id|hash|__import__|model_selection|shuffle"
)
_READING_METHODS = "open|read|read_text|read_bytes|exists|is_file|is_dir|r?glob|iterdir|l?stat"
_READING = (
    rf"{_READING_METHODS}|read_\w+|load|load(txt|mat|_\w+)|genfromtxt|from(file|regex)|(open_)?memmap|DataSource"
    "|io|datasets|ExcelFile|HDFStore"
)
_RANDOM = ("random", "rvs", "default_rng", "rand", "randn", "secrets")
_ATOMS = (type(None), type(...), type(NotImplemented), bool, int, float, complex, str, range)
_CODE_PARTS = ("argcount", "posonlyargcount", "kwonlyargcount", "code", "consts", "names", "varnames", "freevars")
# Entries of a class that Python keeps for itself.
_BOOKKEEPING = re.compile(
    r"__(dict|weakref|module|doc|annotat\w+|slotnames|firstlineno|repr|dataclass_\w+|orig_bases)__|_abc_impl"
)
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")


class Unprovable(Exception):
    """Why a function cannot be shown to be the same as another."""


def function_fingerprint(function: Callable[..., Any], *, may_read_files: bool = False) -> str:
    """`may_read_files` is for a caller that hashes the files which the user says it reads."""
    try:
        return hash_data([sys.implementation.cache_tag, Walk(may_read_files).digest(function)])
    except RecursionError:
        raise Unprovable("it reaches objects that are nested too deeply to compare") from None


def draws_random_numbers(code: str) -> bool:
    """Whether a text of Python names a source of them, outside its comments and strings."""
    tokens = tokenize.generate_tokens(io.StringIO(code).readline)
    with contextlib.suppress(tokenize.TokenError, SyntaxError):
        return any(each.type == tokenize.NAME and each.string in _RANDOM for each in tokens)
    return any(name in code for name in _RANDOM)


class Walk:
    def __init__(self, may_read_files: bool) -> None:
        self.may_read_files = may_read_files
        self._met: dict[int, tuple[Any, str]] = {}  # the object is kept, so that no other gets its id

    def digest(self, value: Any) -> str:
        if type(value) in _ATOMS:
            return f"{type(value).__name__} {value!r}"
        if id(value) not in self._met:
            self._met[id(value)] = value, f"cycle {len(self._met)}"
            self._met[id(value)] = value, hash_data([type(value).__name__, *map(self.digest, self._parts(value))])
        return self._met[id(value)][1]

    def _parts(self, value: Any) -> Sequence[Any]:
        """The values that make up this one."""
        kind = type(value)
        if kind in (tuple, list):
            return value
        if kind in (dict, types.MappingProxyType):
            return list(value.items())
        if kind in (set, frozenset):
            return sorted(map(self.digest, value))
        if kind in (bytes, bytearray):
            return [hashlib.sha256(value).hexdigest()]
        if kind is np.ndarray or isinstance(value, np.generic):
            return [str(value.dtype), value.shape, value.tolist() if value.dtype.kind in "OT" else value.tobytes()]
        if kind is pd.DataFrame:
            return [value.columns, value.index, value.attrs, *(column for _, column in value.items())]
        if kind is pd.Series:
            return [value.name, value.index, value.attrs, repr(value.dtype), value.to_numpy()]
        if isinstance(value, pd.Index):
            return [list(value.names), repr(value.dtype), value.to_numpy()]
        if isinstance(value, Model) and not is_users_module(kind.__module__):
            return self._model(value)
        if value is np.random.mtrand._rand:  # SciPy's distributions hold it; drawing from it is refused by name
            return []
        return self._parts_of_code(value)

    def _parts_of_code(self, value: Any) -> Sequence[Any]:
        if isinstance(value, types.CodeType):
            return [value.co_exceptiontable, *(getattr(value, f"co_{part}") for part in _CODE_PARTS)]
        if isinstance(value, types.ModuleType):
            raise Unprovable(f"it passes the module {value.__name__} around, of which it may use anything")
        if bound := _bound_to(value):
            owner = bound[0] if isinstance(bound[0], type) else type(bound[0])
            if is_users_module(owner.__module__):
                return [value.__name__, *bound]
            if not issubclass(owner, Model):
                self._library_name(f"{owner.__module__}.{value.__name__}")
            return [value.__name__, bound[0]]
        if (name := _importable_name(value)) is not None:
            return [self._library_name(name)]
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if isinstance(value, type):
            own = [(name, item) for name, item in vars(value).items() if not _BOOKKEEPING.fullmatch(name)]
            return [value.__name__, value.__bases__, type(value), own]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, types.MemberDescriptorType):
            return [value.__name__]
        return self._object(value)

    def _model(self, model: Model) -> Sequence[Any]:
        try:
            return [model.describe()]
        except ValueError as error:
            raise Unprovable(f"it calls {model.name}, which cannot be compared") from error

    def _object(self, value: Any) -> Sequence[Any]:
        """Any other object is what it would be rebuilt from in another process."""
        try:
            recipe = copyreg.dispatch_table.get(type(value), lambda each: each.__reduce_ex__(4))(value)
        except Exception:  # whatever its class raises
            recipe = None
        if not isinstance(recipe, tuple):
            raise Unprovable(f"it reaches a {type(value).__name__}, whose state cannot be read")
        # The user's own class may leave something out of that.
        own = getattr(value, "__dict__", None) if is_users_module(type(value).__module__) else None
        return [type(value), own, *(list(part) if isinstance(part, Iterator) else part for part in recipe)]

    def _function(self, function: types.FunctionType) -> Sequence[Any]:
        closure = {}
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            try:
                closure[name] = cell.cell_contents
            except ValueError:  # not assigned yet
                continue
        reached = list(self._reached(function.__code__, vars(builtins) | function.__globals__, closure))
        return [function.__code__, function.__defaults__, function.__kwdefaults__, vars(function), reached]

    def _reached(
        self, code: types.CodeType, known: Mapping[str, Any], closure: Mapping[str, Any], imports: bool = False
    ) -> Iterator[Any]:
        """What the code and the code within it load from outside. Of a module, only the attribute that is used."""
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        imports |= any(step.opname == "IMPORT_NAME" for step in steps)  # then any object may be a library
        for at, step in enumerate(steps):
            if step.opname != "LOAD_CONST" and step.argval == "open" and _opens_to_write(steps[at:]):
                continue
            if step.opname == "IMPORT_NAME":
                self._library_name("." * steps[at - 2].argval + step.argval)
            elif step.opname in (*_ATTRIBUTE_LOADS, "IMPORT_FROM"):
                self._check_name(step.argval, of_library=imports)
            elif step.opname.startswith("LOAD") and step.opname.endswith(("GLOBAL", "GLOBALS", "NAME", "DEREF")):
                value = (closure if step.opname.endswith("DEREF") else known).get(step.argval)
                for attribute in itertools.takewhile(lambda each: each.opname in _ATTRIBUTE_LOADS, steps[at + 1 :]):
                    if not isinstance(value, types.ModuleType):
                        break
                    if not is_users_module(value.__name__):
                        self._library_name(f"{value.__name__}.{attribute.argval}")
                    value = getattr(value, attribute.argval, None)
                yield step.argval, value
        for inner in code.co_consts:
            if isinstance(inner, types.CodeType):
                yield from self._reached(inner, known, closure, imports)

    def _library_name(self, name: str) -> str:
        if name != "time.sleep" and not _PURE_LIBRARIES.fullmatch(name.partition(".")[0]):
            raise Unprovable(f"it uses {name}, which may give other results another time")
        for part in name.split("."):
            self._check_name(part, of_library=True)
        return name

    def _check_name(self, name: str, of_library: bool) -> None:
        if re.fullmatch(_UNREPEATABLE if of_library else _UNREPEATABLE_METHODS, name):
            raise Unprovable(f"it uses {name}, which may give other results another time")
        if re.fullmatch(_READING if of_library else _READING_METHODS, name) and not self.may_read_files:
            raise Unprovable(f"it may read a file with {name}, and lists none under `depends`")


def _bound_to(value: Any) -> list[Any]:
    """A method's object, and its function if that is Python's. Empty for anything else."""
    if isinstance(value, types.MethodType):
        return [value.__self__, value.__func__]
    is_method = isinstance(value, types.BuiltinMethodType) and not isinstance(value.__self__, types.ModuleType | None)
    return [value.__self__] if is_method else []


def _importable_name(value: Any) -> str | None:
    """The name of a library's function or class, if that name leads back to this very object."""
    if value is builtins.open:
        return "builtins.open"
    name = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
    modules = ["numpy", "scipy.special"] if isinstance(value, np.ufunc) else [getattr(value, "__module__", None)]
    for module in modules:
        if isinstance(name, str) and isinstance(module, str) and not is_users_module(module):
            found = sys.modules.get(module)
            for part in name.split("."):
                found = getattr(found, part, None)
            if found is value:
                return f"{module}.{name}"
    return None


def _opens_to_write(steps: Sequence[dis.Instruction]) -> bool:
    """Whether these steps, from the loading of `open`, call it with a mode such as "a". A log changes no result."""
    arguments = list(itertools.takewhile(lambda step: not step.opname.startswith("CALL"), steps))
    after_the_path = arguments[1 if steps[0].opname in _ATTRIBUTE_LOADS else 2 :]
    return any(step.opname == "LOAD_CONST" and step.argval in ("a", "ab", "w", "wb") for step in after_the_path)
