"""A study given as a dict, with the same face as a `YamlFile`."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from analyses import KINDS, Analysis
from datagen.errors import InputError, Place, placed
from datagen.models.protocol import Model
from datagen.settings import Settings

from .yaml_file import MAX_DEPTH


class StudyDict:
    """`data` is a copy in plain types, but for functions, models and DataFrames. Paths start at the working folder."""

    folder = Path()

    def __init__(self, study: Mapping[str, Any]) -> None:
        with self.errors():
            self.data = plain(study)

    @property
    def text(self) -> str:
        """As a study file, for the record. It only names functions, models and DataFrames."""
        return yaml.dump(self.data, Dumper=_NamingDumper, sort_keys=False, allow_unicode=True, default_flow_style=None)

    @contextmanager
    def errors(self) -> Iterator[None]:
        """Give each InputError of the block the keys of its place."""
        try:
            yield
        except InputError as error:
            placed(error, "the study")
            raise


def plain(value: Any, place: Place = ()) -> Any:
    """NumPy's numbers and arrays, paths, and the product's own settings as a study file would spell them."""
    if len(place) > MAX_DEPTH:
        raise InputError(f"it exceeds {MAX_DEPTH} levels.")
    if isinstance(value, Settings):
        fields = type(value).model_fields
        kind = {"kind": name} if isinstance(value, Analysis) and (name := KINDS.name_of(type(value))) else {}
        value = kind | {fields[key].alias or key: item for key, item in value if key in value.model_fields_set}
    if isinstance(value, Mapping):
        takes_numbers = place[-2:-1] == ("require",)  # a quantile's probability
        if odd := [key for key in value if not (isinstance(key, str) or takes_numbers)]:
            raise InputError(f"a key must be a name, not {odd[0]!r}.", place)
        return {str(key): plain(item, (*place, key)) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item, (*place, index)) for index, item in enumerate(value)]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


class _NamingDumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_name(self, value: Any) -> yaml.Node:
        if isinstance(value, pd.DataFrame):
            return self.represent_str(f"a DataFrame of {len(value):,} rows")
        if isinstance(value, Model):
            return self.represent_str(f"the object {getattr(value, 'name', type(value).__name__)}")
        name = getattr(value, "__name__", type(value).__name__)
        return self.represent_str(f"the function {name}" if callable(value) else str(value))


_NamingDumper.add_multi_representer(object, _NamingDumper.represent_name)
