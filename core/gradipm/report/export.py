"""Puts the numbers of a result or a step into the type that the backend hands out."""

from typing import Any, TypeVar, cast

import attrs

from gradipm.abilities import Exporter
from gradipm.exact.copying import fields_of
from gradipm.protocols import Backend
from gradipm.result import Farkas, Progress, Ray, Result

Record = TypeVar("Record", bound=Result | Progress)
_KEPT = ("problem", "backend", "trail")


def exported(record: Record, backend: Backend) -> Record:
    return cast(Record, _converted(record, backend)) if isinstance(backend, Exporter) else record


def _converted(value: Any, backend: Exporter) -> Any:
    if isinstance(value, Result | Progress | Farkas | Ray):
        fields = {name: own for name, own in fields_of(value).items() if name not in _KEPT}
        return attrs.evolve(value, **_converted(fields, backend))
    if isinstance(value, dict):
        return {name: _converted(own, backend) for name, own in value.items()}
    if isinstance(value, tuple):
        return tuple(_converted(entry, backend) for entry in value)
    if value is None or isinstance(value, str | int | float):
        return value
    return backend.exported(value)
