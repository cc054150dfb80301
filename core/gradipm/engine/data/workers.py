"""Evaluates gradients that do not depend on each other side by side, on the user's executor."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import attrs
import numpy as np

from gradipm.engine.data.group import Group
from gradipm.engine.vectors import is_finite
from gradipm.errors import GradipmError, executor_failure
from gradipm.protocols import Array, Backend

# A job holds barriers and their data, so a worker keeps only those of the last few batches.
_KEPT_JOBS = 8
_in_thread = threading.local()


def joint_gradient(groups: Sequence[Group], backend: Backend, s: Array) -> Array | None:
    """The gradient of the sum of the barriers, or None outside."""
    s.flags.writeable = False
    pieces = []
    for group in groups:
        for argument in group.arguments(s):
            piece = group.gradient(argument, backend)
            if piece is None:
                return None
            pieces.append(piece)
    gradient = np.concatenate(pieces) if pieces else s.copy()
    if not is_finite(gradient):
        next(group for group in groups if not is_finite(gradient[group.rows])).blame(s)
        return None
    return gradient


@attrs.define(eq=False)
class Job:
    """A function that workers keep, since it can hold far more data than a point does."""

    function: Callable[[Array], Array | None]
    key: str = attrs.field(factory=lambda: uuid.uuid4().hex, init=False)
    is_known: bool = attrs.field(default=False, init=False)
    """To all the workers of the last round."""


@attrs.frozen(eq=False)
class Workers:
    executor: Executor
    width: int
    """How many probes a round makes. It shapes the run; the order of their ends does not."""

    def each(self, job: Job, points: Sequence[Array]) -> list[Array | None]:
        found = self._all(job.key, None if job.is_known else job.function, points)
        missed = [index for index, value in enumerate(found) if value is NotImplemented]
        again = self._all(job.key, job.function, [points[index] for index in missed])
        for index, value in zip(missed, again, strict=True):
            found[index] = value
        job.is_known = not missed
        # What comes back from another process may be read-only.
        return [None if value is None else value.copy() for value in found]

    def _all(self, key: str, function: object, points: Sequence[Array]) -> list[Any]:
        futures = []
        try:
            for s in points:
                futures.append(self.executor.submit(partial(_run, key, function), s))
            return [future.result() for future in futures]
        except GradipmError:
            raise
        except Exception as error:
            # A barrier's own exceptions have become PluginErrors by now.
            raise executor_failure(error) from error
        finally:
            for future in futures:
                if not future.done():
                    future.cancel()


def _run(key: str, function: Any, s: Array) -> object:
    """In a worker. NotImplemented asks for the function."""
    kept = vars(_in_thread)
    known = kept.pop(key, function)
    if known is None:
        return NotImplemented
    kept[key] = known
    if len(kept) > _KEPT_JOBS:
        del kept[next(iter(kept))]
    with np.errstate(all="ignore"):
        return known(s)
