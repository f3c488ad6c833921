"""Numbers, settings and the record of a model's steps in words."""

import math
from collections.abc import Mapping, Sequence
from typing import Any


def number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return "–"
    if value == 0:
        return "0"
    if not 1e-3 <= abs(value) < 1e9:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    return f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:#.{digits}g}".rstrip(".")


def r_squared(value: float | None) -> str:
    """Rounded down, so that only an exact fit reads as 1."""
    return "–" if value is None else f"{math.floor(value * 1e6) / 1e6:.6f}"


def percent(share: float | None) -> str:
    return "–" if share is None else f"{100 * share:.1f} %"


def setting(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return f"a table of {len(value)} points" if isinstance(value, list) else str(value)


def settings(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {setting(value)}" for name, value in values.items() if value is not None)


def listing(names: Sequence[str], most: int = 3) -> str:
    """As in "a, b and 4 more"."""
    shown = [*names[:most], *[f"{len(names) - most} more"] * (len(names) > most)]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def steps(description: Any) -> list[str]:
    """One line for each step in a model's description of itself."""
    if isinstance(description, list):
        return [line for step in description for line in steps(step)]
    if "steps" in description:
        return steps(description["steps"])
    if "formula" in description:
        return [f"{output} = {text}" for output, text in description["formula"]]
    if "step" in description:
        *earlier, last = steps(description["step"])
        last += f" with {settings(description['with'])}" if description["with"] else ""
        return [*earlier, last + "".join(f"; {old} as {new}" for old, new in description["as"].items())]
    if "onnx" in description:
        return [
            f"ONNX model {description['onnx']} ({description['code'][:8]}), tested on the table {description['table']}"
        ]
    if "command" in description:
        return [f"command {' '.join(description['command'])}"]
    if "by_hand" in description:
        return [f"runs by hand in {description['by_hand']}"]
    if "package" in description:
        return [f"{description['builtin']} (package {description['package']}, revision {description['revision']})"]
    if "builtin" in description:
        return [f"builtin {description['builtin']} (revision {description.get('revision', 1)})"]
    kind, name = next(iter(description.items()))
    revision = f", revision {description['revision']}" if "revision" in description else ""
    return [f"{kind} {name}" + (f" (code {description['code'][:8]}{revision})" if "code" in description else "")]
