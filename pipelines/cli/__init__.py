"""The command line and the terminal."""

from .commands import main

__all__ = ["main"]
