"""An entry of the registry."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Version:
    """What the registry knows of a version without loading it."""

    name: str
    version: int
    aliases: tuple[str, ...]
    run_id: str
    created_ms: int
    tags: dict[str, str]
