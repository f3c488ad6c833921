"""Which columns of a table feed the inputs of an ONNX graph, and which of its outputs are the targets."""

import re
from collections.abc import Sequence
from typing import Any

from surrogates.domain import Domain
from surrogates.errors import SurrogateError
from surrogates.families.imported import Feed, Source, Wiring

_KINDS = {
    "tensor(double)": "float64",
    "tensor(float)": "float32",
    "tensor(int64)": "int64",
    "tensor(int32)": "int32",
    "tensor(string)": "object",
}
_NAME_THEM = "Give each with --input, in the model's order."


def wiring_of(session: Any, domain: Domain, names: Sequence[str], targets: Sequence[str]) -> Wiring:
    """A graph has an input named after each column, or one that takes all `names` side by side."""
    inputs, outputs = session.get_inputs(), [each.name for each in session.get_outputs()]
    by_name = [_namesake(each.name, names) if _width(each) in (1, None) else None for each in inputs]
    if all(by_name) and (unused := [name for name in names if name not in by_name]):
        raise SurrogateError(
            f"it has no input {unused[0]!r}. Name its inputs with --input: {', '.join(map(str, by_name))}."
        )
    if all(by_name):
        feeds = [_feed(each, [str(name)], domain) for each, name in zip(inputs, by_name, strict=True)]
    elif len(inputs) != 1:
        missing = next(each.name for each, name in zip(inputs, by_name, strict=True) if not name)
        raise SurrogateError(f"its input {missing!r} is no single column of the table, which has {', '.join(names)}.")
    elif _width(inputs[0]) in (len(names), None):
        feeds = [_feed(inputs[0], names, domain)]
    else:
        raise SurrogateError(
            f"it takes {_width(inputs[0])} inputs, and the table gives {len(names)}: {', '.join(names)}. {_NAME_THEM}"
        )
    fetches = list(targets) if set(targets) <= set(outputs) else outputs
    if len(fetches) not in (1, len(targets)):
        raise SurrogateError(f"its outputs are {', '.join(outputs)}. Name the table's target columns after them.")
    fixed_rows = [each.shape[0] for each in inputs if each.shape and isinstance(each.shape[0], int)]
    return Wiring(feeds, fetches, max(fixed_rows, default=0))


def _namesake(given: str, names: Sequence[str]) -> str | None:
    """Converters put _ in place of what an identifier cannot hold."""
    alike = [name for name in names if re.findall(r"[^\W_]+", name) == re.findall(r"[^\W_]+", given)]
    return given if given in names else alike[0] if len(alike) == 1 else None


def _width(graph_input: Any) -> int | None:
    """None where the graph leaves it open."""
    shape = graph_input.shape
    if len(shape) > 2:
        raise SurrogateError(f"its input {graph_input.name!r} has the shape {shape}, and not (rows, columns).")
    return 1 if len(shape) == 1 else shape[1] if shape and isinstance(shape[1], int) else None


def _feed(graph_input: Any, names: Sequence[str], domain: Domain) -> Feed:
    if graph_input.type not in _KINDS:
        raise SurrogateError(f"its input {graph_input.name!r} is a {graph_input.type}, and no number or text.")
    kind, sources = _KINDS[graph_input.type], []
    for name in names:
        if (name in domain.kinds or (name in domain.fixed and domain.is_choice(name))) != (kind == "object"):
            wanted = "text" if kind == "object" else "numbers"
            raise SurrogateError(
                f"its input {graph_input.name!r} takes {wanted}, which the column {name!r} does not hold."
            )
        if name in domain.fixed:
            sources.append(Source([], [], domain.fixed[name][0]))
        else:
            labels = [f"{name} is {each}" for each in domain.marked_kinds(name)] if name in domain.kinds else [name]
            sources.append(Source(list(map(domain.encoded_names.index, labels)), list(domain.kinds.get(name, ()))))
    return Feed(graph_input.name, kind, len(graph_input.shape) == 1, sources)
