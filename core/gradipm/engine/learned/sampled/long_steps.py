"""Long steps for entropic barriers, by following the path in their parameter.

A sample of the density `exp(parameter . x)` gives the barrier's quadratic model at its mean:

    gradient(s) = parameter + covariance^-1 (s - mean)

The ordinary steps find the centre for that model, beside all other constraints. Its gradient there
is the parameter that the centre calls for. A *stage* divides mu by 3, and walks the chains to that
parameter, again and again, until the centre is close to their mean.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import cast

import attrs
import numpy as np

from gradipm.abilities import Tiltable, TiltedSample
from gradipm.engine.data.group import Group
from gradipm.engine.learned.adaptive import PredictorCorrector
from gradipm.engine.learned.centre import Centre
from gradipm.engine.learned.corrector import damped_step, newton_direction
from gradipm.engine.learned.reduction import Program
from gradipm.engine.learned.sampled.short_steps import SampledRun, SamplingFailed
from gradipm.engine.learned.start.cold import Margins, cold_start, taught
from gradipm.errors import InputError
from gradipm.protocols import Array, Backend, Scalar

# Of mu over a stage. Chains relax from this in about the time that they need after a short step.
# The last stage ends at the goal, but is not shorter than the second.
_RATIO, _LAST_RATIO = 1 / 3, 0.7
# A stage has arrived when no more than this ratio is left.
_ARRIVED = 0.99
# The local distance from the mean up to which the model holds; and the one for a centre that is
# claimed, where the gap's margin has to cover it.
_NEAR, _NEAR_FOR_CLAIM = 1.5, 0.7
# A further centre is approached by this much at a time. Without such damping, runs diverge.
_DAMPED = 1.2
# Of one stage. A centre that is still far after these is most likely outside the set.
_WALKS = 40
# An axis that is so many times longer than another can stay unseen by a solve's residual.
_LONG = 1e4
# Newton's method on the model: its most steps, its solves' accuracy, and its last decrement.
_NEWTON_STEPS, _ACCURACY, _CENTRED = 100, 1e-3, 1e-3


@attrs.frozen(eq=False)
class EntropicModel:
    """The quadratic model of one copy's barrier. It has no boundary of its own."""

    sample: TiltedSample
    parameter: Array
    nu: float
    whitening: Array = attrs.field(
        init=False, default=attrs.Factory(lambda self: np.linalg.inv(self.sample.root), True)
    )

    def interior_point(self, backend: Backend) -> Array:
        return backend.array(self.sample.mean)

    def gradient(self, s: Array, backend: Backend) -> Array:
        offset = s - backend.array(self.sample.mean)
        return backend.array(self.parameter) + self.hessian(s, s, backend)(offset)

    def hessian(self, s: Array, gradient: Array, backend: Backend) -> Callable[[Array], Array]:
        whitening = backend.array(self.whitening)
        return lambda v: whitening @ v @ whitening

    def distance(self, s: Array) -> float:
        return float(np.linalg.norm(self.whitening @ (s.astype(float) - self.sample.mean)))

    def walked(self, wanted: Array, base: Array, growth: float) -> EntropicModel:
        """Towards the wanted parameter: freely up to `growth` times `base`, else damped."""
        white_base, white = base @ self.sample.root, wanted @ self.sample.root
        factor = np.clip(white @ white_base / (white_base @ white_base or 1), 1, growth)
        rest = float(np.linalg.norm(white - white_base * factor))
        parameter = base * factor + (wanted - base * factor) * (_DAMPED / max(rest, _DAMPED))
        if (sample := self.sample.tilted(parameter)) is None:
            raise SamplingFailed
        return EntropicModel(sample, parameter, self.nu)


class LongStepRun(SampledRun):
    def centres(self) -> Iterator[tuple[int, Centre]]:
        if self.start is not None:
            _require_inside(self.program)
        program, is_feasible = self._first_models(), self.start is not None
        long_axes, condition = _conditioning(program)
        centre = cold_start(
            program,
            self.follower.preconditioner,
            Margins(),
            is_feasible=is_feasible,
            condition=condition,
            long_axes=long_axes,
        )
        found = self._settled(centre, None)
        while found is not None and found.point.theta > found.path.backend.epsilon:
            yield 0, (centre := found)
            ratio = max(
                _RATIO, min(self.goal(centre.path, centre.point) / centre.point.theta, _LAST_RATIO)
            )
            found = _followed(centre, centre.point.theta * ratio)
            found = found and self._settled(found, centre)

    def _first_models(self) -> Program:
        """With each copy of a sampled set in a group of its own, for the uniform density."""
        groups = []
        self.originals: dict[int, Group] = {}
        """The user's own groups, by the first row of each copy."""
        for group in self.program.sets.groups:
            if not group.is_sampled:
                groups.append(group)
                continue
            sample = cast(Tiltable, group.barrier).uniform_sample()
            model = EntropicModel(sample, sample.mean * 0, group.barrier.nu)
            for start in range(group.start, group.rows.stop, len(group.interior)):
                groups.append(attrs.evolve(group, barrier=model, count=1, start=start))
                self.originals[start] = group
        sets = attrs.evolve(self.program.sets, groups=tuple(groups))
        return attrs.evolve(self.program, sets=sets, support=None, assembler=None)

    def _settled(self, centre: Centre | None, before: Centre | None) -> Centre | None:
        """Walk and centre in turn, until every sampled set's slack is near its mean."""
        for _ in range(_WALKS):
            if centre is None:
                break
            sets = centre.path.program.sets
            is_claimed = self.readout.errors(centre.path, centre.point).worst <= self.target
            groups = [self._renewed(group, centre, before, is_claimed) for group in sets.groups]
            self.queries = sum(model.sample.queries for model in _models(groups))
            if all(new is old for new, old in zip(groups, sets.groups, strict=True)):
                return centre
            program = attrs.evolve(
                centre.path.program, sets=attrs.evolve(sets, groups=tuple(groups))
            )
            centre, before = _recentred(centre, program), None
        return None

    def _renewed(
        self, group: Group, centre: Centre, before: Centre | None, is_claimed: bool
    ) -> Group:
        """The group itself, if its model holds at the centre. `before` is the last stage's."""
        if not isinstance(model := group.barrier, EntropicModel):
            return group
        s, backend = centre.point.slack[group.rows], centre.path.backend
        is_near = model.distance(s) <= (_NEAR_FOR_CLAIM if is_claimed else _NEAR)
        if is_near and self.originals[group.start].contains(s, backend):
            return group
        base, growth = model.parameter, 1.0
        if before is not None:
            base = before.point.barrier_gradient[group.rows].astype(float)
            growth = float(before.mu / centre.mu)
        wanted = centre.point.barrier_gradient[group.rows].astype(float)
        return attrs.evolve(group, barrier=model.walked(wanted, base, growth))


def _models(groups: Sequence[Group]) -> list[EntropicModel]:
    return [group.barrier for group in groups if isinstance(group.barrier, EntropicModel)]


def _conditioning(program: Program) -> tuple[list[Array], float]:
    """The long axes, as dual vectors, and the condition of the models' Hessian in y."""
    sets, rows = program.sets, []
    for group in sets.groups:
        if isinstance(group.barrier, EntropicModel):
            for row in group.barrier.whitening:
                in_sets = sets.backend.zeros(sets.size)
                in_sets[group.rows] = sets.backend.array(row)
                rows.append(program.G.transposed_times(in_sets).astype(float))
    # Combinations of the rows keep their small entries; right singular vectors would not.
    mixtures, values, _ = np.linalg.svd(rows, full_matrices=False)
    if not values.any():
        return [], 1
    axes = mixtures.T @ rows
    least = max(values[-1], values[0] * np.finfo(float).eps)
    return list(sets.backend.array(axes[values * _LONG < values[0]])), (values[0] / least) ** 2


def _require_inside(program: Program) -> None:
    """The models would accept any start."""
    sets = program.sets
    for group in sets.groups:
        if not all(group.contains(s, sets.backend) for s in group.arguments(program.h)):
            raise InputError(f"start is not strictly inside for {group.label}")


def _followed(centre: Centre | None, theta: Scalar) -> Centre | None:
    """The model's centre for this theta."""
    assert centre is not None
    steps = PredictorCorrector(centre, may_lengthen=False)
    while centre is not None and (ratio := theta / centre.point.theta) < _ARRIVED:
        centre = steps.step(centre, lambda _: 0, ratio)
    return centre and _recentred(centre, centre.path.program)


def _recentred(centre: Centre, program: Program) -> Centre | None:
    """For the same theta, with other models. Those have no boundary, so full steps come first."""
    path, old = attrs.evolve(centre.path, program=program), centre.point
    if point := path.evaluate(old.theta, old.y, old.slack):
        centre = taught(centre.at(point, path), _conditioning(program)[0])
    for _ in range(_NEWTON_STEPS):
        if point is None:
            break
        centre = centre.at(point, path)
        newton, centre = newton_direction(centre, centre.rounding_noise(), _ACCURACY)
        if newton.converged and newton.decrement < _CENTRED:
            return centre
        point = damped_step(centre, newton, longest=np.inf)
    return None
