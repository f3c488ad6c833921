"""Runs MODULE.FUNCTION in the peers' environment, on keywords from a JSON file that its result then replaces."""

import contextlib
import importlib
import io
import json
import sys
import warnings
from pathlib import Path

module, function = sys.argv[1].split(".")
exchange = Path(sys.argv[2])
with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
    result = getattr(importlib.import_module(f"benchmarks.peers.{module}"), function)(
        **json.loads(exchange.read_text())
    )
exchange.write_text(json.dumps(result, default=lambda values: values.tolist()))
