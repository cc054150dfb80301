"""Runs a schedule in float64 as far as that goes, and resumes it in the wide backend.

The first run only supplies a start. None of its claims is passed on.
"""

from __future__ import annotations

from contextlib import suppress

import attrs
import numpy as np

from gradipm.abilities import is_batched, is_portable
from gradipm.engine.claims import Claim, Feasible, Iteration, WarmStart
from gradipm.engine.data.group import Group
from gradipm.engine.data.matrix import Matrix
from gradipm.engine.presolve.model import Model
from gradipm.engine.schedule import Listener, Schedule, Task
from gradipm.engine.vectors import converted, have_same_numbers
from gradipm.errors import GradipmError
from gradipm.protocols import Array, Backend, Barrier, Scalar

# About the best that float64 reaches.
_TOLERANCE = 1e-9
# Squares of products of such data still fit float64.
_RANGE = 1e60


@attrs.frozen(eq=False)
class WarmedUp:
    inner: Schedule
    narrow: Backend

    @property
    def name(self) -> str:
        return self.inner.name

    def run(self, task: Task, listener: Listener) -> str:
        earlier = task.warm_start
        is_narrow = earlier is None or have_same_numbers(earlier.epsilon, self.narrow.epsilon)
        if is_narrow and _is_in_range(task.model):
            task = attrs.evolve(task, warm_start=self._early_steps(task, listener))
        return self.inner.run(task, listener)

    def _early_steps(self, task: Task, listener: Listener) -> WarmStart | None:
        narrow, wide, warm_start = self.narrow, task.model.backend, task.warm_start

        def report(iteration: Iteration) -> None:
            nonlocal warm_start
            if iteration.phase != "path":
                raise _Enough
            warm_start = iteration.warm_start or warm_start
            listener.report(_widened(iteration, wide))

        def submit(claim: Claim) -> Scalar:
            if not isinstance(claim, Feasible):
                raise _Enough
            return 0

        try:
            model, tol = _narrowed(task.model, narrow), max(float(task.tol), _TOLERANCE)
            hint, guess = converted([task.hint, task.guess], narrow)
            with suppress(_Enough):
                self.inner.run(
                    Task(model, tol, None, warm_start, hint, guess), Listener(report, submit)
                )
        except GradipmError:
            # Rounding may have put the interior point outside. A real fault will come again.
            return None
        return warm_start


class _Enough(Exception):
    """Unwinds the run in float64."""


def _narrowed(model: Model, backend: Backend) -> Model:
    groups = tuple(_narrowed_group(group, model.backend, backend) for group in model.sets.groups)
    fields = {"sets": attrs.evolve(model.sets, groups=groups, backend=backend)}
    for name, value in attrs.asdict(model, recurse=False).items():
        if isinstance(value, Matrix):
            value = Matrix(converted(value.entries, backend), backend)
        elif name != "sets":
            value = converted(value, backend)
        fields.setdefault(name, value)
    return attrs.evolve(model, **fields)  # type: ignore[arg-type]


def _widened(iteration: Iteration, backend: Backend) -> Iteration:
    best = iteration.best
    return Iteration(
        iteration.phase,
        backend.number(iteration.mu),
        converted(iteration.errors, backend),
        best=best and (lambda: converted(best(), backend)),
        warm_start=iteration.warm_start,
    )


@attrs.frozen(eq=False)
class _Rounded:
    """A barrier that may rely on the wide numbers, so it is never shown any others."""

    barrier: Barrier
    wide: Backend
    nu: float
    is_cone: bool
    is_batched: bool

    def interior_point(self, backend: Backend) -> Array:
        return backend.array(self.barrier.interior_point(self.wide))

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        gradient = self.barrier.gradient(self.wide.array(s), self.wide)
        return None if gradient is None else backend.array(gradient)


def _narrowed_group(group: Group, wide: Backend, narrow: Backend) -> Group:
    barrier = group.barrier
    if not is_portable(barrier):
        barrier = _Rounded(barrier, wide, barrier.nu, group.is_cone, is_batched(barrier))
    return attrs.evolve(group, barrier=barrier, interior=narrow.array(group.interior))


def _is_in_range(model: Model) -> bool:
    sizes = np.abs(np.append(model.numbers, model.P.entries.values))
    return bool(((sizes == 0) | ((sizes > 1 / _RANGE) & (sizes < _RANGE))).all())
