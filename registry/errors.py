"""Errors of the store."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from mlflow.exceptions import MlflowException
from sqlalchemy.exc import SQLAlchemyError

from datagen.errors import InputError


class RegistryError(InputError):
    """A store, model or version that is missing or cannot be used."""


class FilesGone(RegistryError):
    """A version whose files have been deleted."""


@contextmanager
def store_errors(store: object) -> Iterator[None]:
    """Turn what MLflow or its database raises into one message that names the store."""
    try:
        yield
    except (MlflowException, SQLAlchemyError, sqlite3.Error) as error:
        cause = str(getattr(error, "orig", error)).strip().splitlines()[0]
        raise RegistryError(f"the store {store} cannot be used: {cause}") from error
