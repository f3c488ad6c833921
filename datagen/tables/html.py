"""Tables and warnings as a notebook shows them. Users' text stays text."""

from collections.abc import Mapping, Sequence
from html import escape

import pandas as pd

_MAX_ROWS = 60
_WARNING = "border-left: 4px solid #d55e00; padding: .2em .6em"


def as_html(title: str, tables: Mapping[str, pd.DataFrame], warnings: Sequence[str], notes: Sequence[str]) -> str:
    parts = [f"<h4>{escape(title)}</h4>"]
    parts += [f'<p style="{_WARNING}"><b>Warning:</b> {escape(text)}</p>' for text in warnings]
    for caption, table in tables.items():
        if len(table):
            # Significant digits, as pandas would show a probability of 2e-7 as 0.000000.
            cells = table.to_html(index=False, border=0, na_rep="–", float_format="{:.6g}".format, max_rows=_MAX_ROWS)
            parts.append(f"<p><b>{escape(caption)}</b></p>{cells}")
    parts += [f"<p>{escape(text)}</p>" for text in notes]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'  # or $ would start a formula
