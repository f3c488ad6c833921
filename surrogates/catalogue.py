"""Things found by name: our own, and those that installed packages give as entry points.

Models and analyses use it too. It lies here because a registered version's copy of `surrogates` must find families.
"""

import functools
import sys
from collections.abc import Callable, Iterator, Mapping
from importlib.metadata import EntryPoint, entry_points
from typing import Any, NamedTuple, TypeVar

Item = TypeVar("Item")
OUR_PACKAGE = "firesurrogate"


class Entry(NamedTuple):
    """`target` is spelt module:attribute, as in a package's pyproject.toml."""

    name: str
    target: str
    package: str = OUR_PACKAGE


class Catalogue(Mapping[str, Item]):
    """Our entries in their order, and then those of other packages by name. Each loads when it is first asked for.

    Asking for one that is broken, or for a name that two packages give, raises `error`. Iterating leaves those out,
    and `faults` lists them.

    Parameters
    ----------
    group
        The name of the entry points, such as "firesurrogate.models".
    noun
        What messages call an item.
    own
        The target of each of our own. They are listed in code, since a checkout's metadata may be stale or absent.
    accept
        Gives the item for an entry and what it names, or raises to say what is wrong with that.
    """

    def __init__(
        self,
        group: str,
        noun: str,
        own: Mapping[str, str],
        accept: Callable[[Entry, Any], Item],
        error: type[Exception],
    ) -> None:
        self.group, self.noun, self.own = group, noun, tuple(own)
        self._own = {name: Entry(name, target) for name, target in own.items()}
        self._accept, self._error = accept, error
        self._loaded: dict[Entry, Item] = {}

    def __getitem__(self, name: str) -> Item:
        entry = self.entry(name)
        if entry not in self._loaded:
            try:
                self._loaded[entry] = self._accept(entry, EntryPoint(name, entry.target, self.group).load())
            except (Exception, SystemExit) as error:  # whatever importing the package raises
                raise self._error(
                    f"the {self.noun} {name!r} of the package {entry.package} cannot be loaded from {entry.target} "
                    f"({type(error).__name__}: {error}). Mend or reinstall that package."
                ) from error
        return self._loaded[entry]

    def __contains__(self, name: Any) -> bool:
        return bool(self._entries(name))

    def __iter__(self) -> Iterator[str]:
        return (name for name in self.names() if not self._fault(name))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def names(self) -> list[str]:
        """All that are listed, whether they work or not. It loads none."""
        return list(dict.fromkeys([*self.own, *(entry.name for entry in _installed(self.group, *sys.path))]))

    def faults(self) -> dict[str, str]:
        """Why it cannot be used, for each name that cannot."""
        return {name: fault for name in self.names() if (fault := self._fault(name))}

    def entry(self, name: str) -> Entry:
        if not (entries := self._entries(name)):
            raise KeyError(name)
        if len(entries) > 1:
            raise self._error(
                f"the packages {' and '.join(entry.package for entry in entries)} each give a {self.noun} {name!r}, so "
                f"it is unclear which is meant. Uninstall {entries[-1].package}, or rename its entry point."
            )
        return entries[0]

    def name_of(self, item: object) -> str | None:
        """The first name under which this very object is listed."""
        return next((name for name in self if self[name] is item), None)

    def _entries(self, name: str) -> list[Entry]:
        if name not in self.names():
            _installed.cache_clear()  # a notebook may have installed it since
        others = [entry for entry in _installed(self.group, *sys.path) if entry.name == name]
        return [self._own[name], *others] if name in self._own else others

    def _fault(self, name: str) -> str:
        try:
            self[name]
        except self._error as error:
            return str(error)
        return ""


@functools.lru_cache(16)
def _installed(group: str, *search_path: str) -> list[Entry]:
    """What is installed depends on `search_path`, which is given for the cache's sake."""
    points = entry_points(group=group)
    return sorted(Entry(point.name, point.value, point.dist.name if point.dist else point.module) for point in points)
