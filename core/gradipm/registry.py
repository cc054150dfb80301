"""Finds the installed plugins. A broken one is recorded, and harms no other."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import attrs
import pluggy

from gradipm import hooks
from gradipm.engine.learned.centre import Stepper
from gradipm.engine.schedule import Schedule
from gradipm.errors import InputError
from gradipm.protocols import Barrier


def _instance_of(kind: type) -> tuple[Callable[[object], bool], str]:
    return lambda value: isinstance(value, kind), f"a gradipm.{kind.__name__}"


# For each kind of thing: the test that an offer must pass, and the words for it.
_KINDS = {
    "barrier": _instance_of(hooks.BarrierPlugin),
    "backend": _instance_of(hooks.BackendPlugin),
    "preconditioner": (callable, "a function of (diagonal, backend)"),
    "schedule": (lambda value: isinstance(value, Schedule | Stepper), "a schedule"),
    "format": _instance_of(hooks.FormatPlugin),
}


@attrs.frozen
class Provider:
    """The entry point that something came from."""

    plugin: str
    package: str
    version: str


@attrs.frozen
class Entry:
    kind: str
    name: str
    value: Any
    source: Provider


@attrs.frozen
class Failure:
    source: Provider
    reason: str

    def __str__(self) -> str:
        source = self.source
        return f"plugin {source.plugin!r} of {source.package} {source.version} {self.reason}"


@attrs.frozen
class Registry:
    entries: tuple[Entry, ...]
    failures: tuple[Failure, ...]

    def of_kind(self, kind: str) -> dict[str, Any]:
        return {entry.name: entry.value for entry in self.entries if entry.kind == kind}

    def find(self, kind: str, name: str) -> Any:
        known = self.of_kind(kind)
        if name not in known:
            message = f"unknown {kind} {name!r}; the known ones are {', '.join(sorted(known))}"
            raise InputError("; ".join([message, *map(str, self.failures)]))
        return known[name]


@cache
def installed() -> Registry:
    return discover(entry_points(group="gradipm"))


def discover(points: Iterable[EntryPoint]) -> Registry:
    entries: dict[tuple[str, str], Entry] = {}
    failures: list[Failure] = []
    # Our own entry points go first, so that no plugin takes over a built-in name.
    sources = [(_source(point), point) for point in points]
    sources.sort(key=lambda pair: (pair[0].package != "gradipm", pair[0].package, pair[0].plugin))
    for source, point in sources:
        try:
            offers = _collect(point)
        except (Exception, SystemExit) as error:
            failures.append(Failure(source, f"failed to load: {type(error).__name__}: {error}"))
            continue
        for kind, name, value in offers:
            if reason := _objection(kind, name, value, entries.get((kind, name))):
                failures.append(Failure(source, reason))
            else:
                entries[kind, name] = Entry(kind, name, value, source)
    return Registry(tuple(entries.values()), tuple(failures))


def _source(point: EntryPoint) -> Provider:
    if point.dist is None:
        return Provider(point.name, point.module, "")
    metadata = point.dist.metadata
    return Provider(point.name, metadata["Name"], metadata["Version"])


def _collect(point: EntryPoint) -> list[tuple[str, Any, object]]:
    # A manager for each plugin: pluggy leaves a rejected one partly registered.
    manager = pluggy.PluginManager("gradipm")
    manager.add_hookspecs(hooks)
    manager.register(point.load(), name=point.name)
    manager.check_pending()
    offers: list[tuple[str, Any, object]] = []
    for kind in _KINDS:
        for offered in getattr(manager.hook, f"gradipm_{kind}s")():
            if not isinstance(offered, Mapping):
                raise TypeError(f"gradipm_{kind}s must return a mapping from names to objects")
            offers += [(kind, name, value) for name, value in offered.items()]
    if not offers:
        raise LookupError("it offers nothing; is @gradipm.hookimpl missing?")
    return offers


def _objection(kind: str, name: object, value: object, holder: Entry | None) -> str | None:
    accepts, expected = _KINDS[kind]
    if not isinstance(name, str):
        return f"offers a {kind} under {name!r}, which is not a string"
    if not accepts(value):
        return f"offers {value!r} as the {kind} {name!r}, which must be {expected}"
    if holder is not None:
        return f"offers the {kind} {name!r}, a name already used by {holder.source.package}"
    return None


def barrier(name: str, *arguments: object, **keywords: object) -> Barrier:
    """Create the barrier that a plugin registered under this name."""
    plugin: hooks.BarrierPlugin = installed().find("barrier", name)
    return plugin.create(*arguments, **keywords)
