"""Every kind of warning, by the name that results carry and that `accept` takes."""

from .kind import ADVICE, Kind
from .model_kinds import MODEL_KINDS

KINDS: dict[str, Kind] = {
    **MODEL_KINDS,
    "outside_domain": Kind("surrogate", "Rows lie outside a surrogate's training domain.", is_one_cause=True),
    "table_note": Kind("inputs", "The reader of a table passed over something, or had to assume it.", ADVICE, True),
    "summary_rows": Kind("inputs", "Rows of a table may be totals or means, and not data."),
}
