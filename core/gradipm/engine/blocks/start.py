"""Where the path starts: at the cones' interior points, or partway along an earlier run's path.

Any point with `z = -mu g(s)` is central, whatever its residuals. They shrink in step with mu, so a
point serves as long as they are not large beside its mu.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from gradipm.engine.blocks import probed
from gradipm.engine.blocks.factored import Structure
from gradipm.engine.blocks.form import Form, Scales
from gradipm.engine.blocks.point import Point, Variables
from gradipm.engine.blocks.scaling import Frame, Scaling
from gradipm.engine.blocks.system import Ordering
from gradipm.engine.blocks.tangent import GAITS, Gait, Tangent, first_tangent
from gradipm.engine.presolve.model import Model
from gradipm.engine.vectors import converted, have_same_numbers, norm
from gradipm.protocols import Array, Scalar
from gradipm.sparse import Triplets

_SPACING = 20
_CHECKPOINTS = 6
_LARGEST_RESIDUAL = 2
"""Over mu, compared with that of a cold start."""


@attrs.frozen(eq=False)
class Checkpoint:
    at: Variables
    columns: Sequence[Array | None]
    """For each sheet that is probed, those of its frame."""


@attrs.frozen(eq=False)
class Trail:
    epsilon: Scalar
    G: Triplets
    A: Triplets
    scales: Scales
    ordering: Ordering
    checkpoints: tuple[Checkpoint, ...] = ()

    def with_point(self, point: Point) -> Trail:
        kept, at = self.checkpoints, point.at
        if kept and at.complementarity * _SPACING > kept[-1].at.complementarity:
            return self
        columns = [getattr(scaling.frame, "Q", None) for scaling in point.scalings]
        kept = (*kept[: _CHECKPOINTS - 1], Checkpoint(at, columns))
        return attrs.evolve(self, checkpoints=kept)

    def for_model(self, model: Model) -> Trail | None:
        """In the model's numbers, or None if it has other matrices."""
        backend = model.backend
        is_native = have_same_numbers(self.epsilon, backend.epsilon)
        if not all(
            np.array_equal(getattr(old, part), getattr(new, part))
            for old, new in ((self.G, model.G.entries), (self.A, model.A.entries))
            for part in ("rows", "columns", "values")[: 3 if is_native else 2]
        ):
            return None
        if is_native:
            return self
        scales, checkpoints = converted([self.scales, self.checkpoints], backend)
        return Trail(backend.epsilon, self.G, self.A, scales, Ordering(), checkpoints)


def cold_start(
    form: Form,
    structures: Sequence[Structure | None],
    gait: Gait = GAITS[0],
    ended: Point | None = None,
) -> Point | None:
    """None if some set's curvature cannot be measured. Epigraphs may resume where one `ended`."""
    backend = form.backend
    scalings: list[Scaling | Tangent] = []
    for sheet, structure, q in zip(form.sheets, structures, form.cut(form.q), strict=True):
        sheet.meter.catch_up()
        sizes = _room(np.abs(q).max(axis=0), form)
        if sheet.is_epigraph:
            earlier = ended.scalings[len(scalings)] if ended else None
            if (tangent := first_tangent(sheet, sizes, gait, earlier)) is None:
                return None
            scalings.append(tangent)
            continue
        frame = structure.at(sheet.interior) if structure else probed.first_frame(sheet)
        if frame is None:
            return None
        frame = frame.scaled(sizes / np.abs(frame.s).max(axis=0))
        scalings.append(Scaling(frame, -frame.g, backend))
    linear, one = _room(form.q[form.inequalities], form), backend.number(1)
    s = form.joined([scaling.frame.s for scaling in scalings], linear)
    w = form.joined([scaling.z for scaling in scalings], 1 / linear)
    return Point(form, Variables(form.c * 0, w, s, one, one), scalings)


def _room(constants: Array, form: Form) -> Array:
    """A slack starts at least as large as its constant, so that a huge bound does no harm."""
    room: Array = np.maximum(constants, form.backend.number(1))
    return room


def warm_start(trail: Trail, cold: Point, structures: Sequence[Structure | None]) -> Point | None:
    """At the deepest checkpoint that can absorb the change of the data, if any can."""
    form, backend = cold.form, cold.form.backend
    allowed = _LARGEST_RESIDUAL * (1 + norm(cold.residuals[:-1], backend))
    for checkpoint in reversed(trail.checkpoints[1:]):
        point = Point(form, checkpoint.at, cold.scalings)
        if len(point.at.s) != len(form.q) or len(checkpoint.columns) != len(form.sheets):
            return None
        if norm(point.residuals[:-1], backend) <= allowed * point.mu:
            return _resumed(checkpoint, form, structures)
    return None


def _resumed(old: Checkpoint, form: Form, structures: Sequence[Structure | None]) -> Point | None:
    scalings = []
    vectors = form.cut(old.at.s), form.cut(old.at.w)
    for sheet, structure, Q, s, z in zip(
        form.sheets, structures, old.columns, *vectors, strict=True
    ):
        frame: Frame | None = structure.at(s) if structure else None
        if not structure and Q is not None and (g := sheet.gradient(s)) is not None:
            frame = probed.measured(sheet, s, g, Q)
        if frame is None or not (scaling := Scaling(frame, z, form.backend)).is_centred(sheet):
            return None
        scalings.append(scaling)
    return Point(form, old.at, scalings)
