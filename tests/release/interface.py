"""The public interface as plain data. Run it once for a release, with that release on the path:

PYTHONPATH=CHECKOUT python tests/release/interface.py > tests/stored/format-N/interface.json
"""

import importlib
import importlib.util
import inspect
import json
import re
import typing

import pydantic
import typer

PACKAGES = ["firesurrogate", "pipelines", "registry", "analyses", "surrogates", "datagen"]
INNER_PACKAGES = ["datagen.builtin", "datagen.tables"]
# The manual names the protocol's file, and a subclass of Model cannot be written without these.
SHOWN_IN_DOCS = {"datagen.model": ["Model", "ModelWarning", "Evaluation", "Flag", "Columns"]}
# Machinery of pydantic, and of scikit-learn's metadata routing.
NOT_OURS = ("model_config", "model_post_init", "set_fit_request", "set_predict_request", "set_score_request")


def is_ours(item):
    return str(getattr(item, "__module__", "")).partition(".")[0] in PACKAGES


def plain(value):
    """A default as JSON. Of an object only the class counts, as its repr may hold an address."""
    if isinstance(value, pydantic.BaseModel):
        return plain(dict(value))
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if abs(value) < float("inf") else repr(value)
    return value if isinstance(value, str | int | None) else f"<{getattr(value, '__name__', type(value).__name__)}>"


def parameters(function):
    """Each parameter with its place, if it can be given by place, and its default."""
    found = {}
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            found["*" if each.kind == each.VAR_POSITIONAL else "**"] = {"required": False}
            continue
        found[each.name] = {"required": each.default is each.empty, "by_name": each.kind != each.POSITIONAL_ONLY}
        if each.kind != each.KEYWORD_ONLY:
            found[each.name]["place"] = place
        if each.default is not each.empty:
            found[each.name]["default"] = plain(each.default)
    return found


def choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [choice for inner in typing.get_args(annotation) for choice in choices(inner)]


def sections(annotation):
    if inspect.isclass(annotation) and not typing.get_args(annotation) and issubclass(annotation, pydantic.BaseModel):
        return [annotation]
    return [section for inner in typing.get_args(annotation) for section in sections(inner)]


def keys(settings):
    """The keys of a section of a study, with those of the sections within it."""
    found = {}
    for name, field in settings.model_fields.items():
        entry = found[field.alias or name] = {"required": field.is_required()}
        if not field.is_required():
            entry["default"] = plain(field.default)
        if listed := choices(field.annotation):
            entry["choices"] = dict.fromkeys(listed, True)
        if within := [each for each in sections(field.annotation) if each is not settings]:
            entry["keys"] = {key: item for inner in within for key, item in keys(inner).items()}
    return found


def takes_a_response(member):
    """No package exports that class, so no program can call such a method."""
    return inspect.isfunction(member) and "response" in inspect.signature(member).parameters


def described(item):
    if not inspect.isclass(item):
        return {"parameters": parameters(item)} if inspect.isfunction(item) else {}
    if not is_ours(item):
        return {}
    ours = [base for base in item.__mro__ if is_ours(base)]
    names = {name for base in ours for name in (*vars(base), *vars(base).get("__annotations__", ()))}
    public = sorted(name for name in names if name == "__call__" or not (name.startswith("_") or name in NOT_OURS))
    members = {name: getattr(item, name, None) for name in public}
    found = {
        "members": {
            name: {"parameters": parameters(member)} if inspect.isroutine(member) and is_ours(member) else {}
            for name, member in members.items()
            if not takes_a_response(member)
        },
        "bases": {base.__name__: True for base in item.__mro__[1:] if issubclass(base, BaseException)},
    }
    if issubclass(item, pydantic.BaseModel):
        return found | {"keys": keys(item)}
    return found | ({"parameters": parameters(item)} if is_ours(item.__init__) else {})


def names():
    present = [name for name in (*PACKAGES, *INNER_PACKAGES) if importlib.util.find_spec(name)]
    modules = {name: importlib.import_module(name) for name in (*present, *SHOWN_IN_DOCS)}
    unlisted = SHOWN_IN_DOCS | {"datagen.builtin": ["BUILTINS", "Builtin", "builtin_model", "find_builtin"]}
    return {
        package: {name: described(getattr(module, name)) for name in unlisted.get(package) or module.__all__}
        for package, module in modules.items()
    }


def commands(command):
    found = {}
    for place, each in enumerate(command.params):
        for spelling in each.opts if each.param_type_name == "option" else [f"argument {place + 1}"]:
            found[spelling] = {"required": each.required, "default": plain(each.default), "repeats": each.multiple}
    inner = getattr(command, "commands", {})
    return {"parameters": found, "commands": {name: commands(each) for name, each in inner.items()}}


def study_keys():
    from analyses import KINDS
    from datagen.builtin import BUILTINS
    from pipelines.study.keys import AnalysisScope, Study
    from surrogates.families import FAMILIES

    return {
        "study": {"keys": keys(Study)},
        "analyses": {name: {"keys": keys(AnalysisScope) | keys(kind)} for name, kind in KINDS.items()},
        "families": {name: {"parameters": parameters(family)} for name, family in FAMILIES.items()},
        "builtins": {
            name: {
                "parameters": {key: {"required": key in model.inputs} for key in model.reads},
                "choices": {key: dict.fromkeys(option.choices, True) for key, option in model.options.items()},
                "outputs": dict.fromkeys(model.outputs, True),
            }
            for name, model in BUILTINS.items()
        },
    }


def interface():
    from pipelines.cli.commands import app

    return {"names": names(), "command line": commands(typer.main.get_command(app)), "study file": study_keys()}


if __name__ == "__main__":
    text = json.dumps(interface(), indent=1, sort_keys=True)
    print(re.sub(r"\{[^{}]*(\{\}[^{}]*)*\}", lambda innermost: " ".join(innermost[0].split()), text))
