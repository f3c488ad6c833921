"""Errors of the store."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from datagen.errors import InputError


class RegistryError(InputError):
    """A store, model or version that is missing or cannot be used."""


class FilesGone(RegistryError):
    """A version whose files have been deleted."""


def is_stores_error(error: Exception) -> bool:
    """A library that was never imported has raised nothing, and importing MLflow takes seconds."""
    kinds = (("mlflow.exceptions", "MlflowException"), ("sqlalchemy.exc", "SQLAlchemyError"), ("sqlite3", "Error"))
    return any(isinstance(error, getattr(sys.modules[module], kind)) for module, kind in kinds if module in sys.modules)


@contextmanager
def store_errors(store: object) -> Iterator[None]:
    """Turn what MLflow or its database raises into one message that names the store."""
    try:
        yield
    except Exception as error:
        if not is_stores_error(error):
            raise
        cause = str(getattr(error, "orig", error)).strip().splitlines()[0]
        raise RegistryError(f"the store {store} cannot be used: {cause}") from error
