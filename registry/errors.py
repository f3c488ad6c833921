"""Errors of the store."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from datagen.errors import InputError

from .damage import is_damaged_database


class RegistryError(InputError):
    """A store, model or version that is missing or cannot be used."""


class FilesGone(RegistryError):
    """A version whose files have been deleted."""


class FilesDamaged(RegistryError):
    """A version of which some file is missing, cut short or changed. `fault` names it."""

    def __init__(self, message: str, fault: str = "") -> None:
        super().__init__(message)
        self.fault = fault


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
        if (database := getattr(store, "database", None)) and is_damaged_database(database):
            raise RegistryError(
                f"{database} is damaged, and has been left as it is. Restore it from a backup. Or move it elsewhere "
                "and run your studies again: they then register their surrogates anew from the stored runs, but the "
                "history, the numbers of the versions and their aliases are lost."
            ) from error
        cause = str(getattr(error, "orig", error)).strip().splitlines()[0]
        raise RegistryError(f"the store {store} cannot be used: {cause}") from error
