"""Tests proofs that a problem has no solution, on every row and column of the user's data.

A claim is first purified, and what is tested and reported is the outcome. Its equations hold to the
rounding error of their own terms, so no scaling of the data changes what passes.
"""

from __future__ import annotations

import numpy as np

from gradipm.engine.claims import DualRay, PrimalRay
from gradipm.engine.data.data import Data
from gradipm.engine.data.group import Group
from gradipm.engine.data.layout import Layout
from gradipm.engine.data.sets import Sets
from gradipm.engine.vectors import CURVED_ROUNDING, norm
from gradipm.engine.verify import faces
from gradipm.engine.verify.membership import MembershipTest
from gradipm.engine.verify.purification import Equations
from gradipm.protocols import Array, Scalar
from gradipm.result import Farkas, Ray
from gradipm.sparse import Triplets

# The share of the margin that the floors may lose when entries are dropped.
_SPARE = 1 / 4
# A vector is deep inside its cones if it stays there when moved out by so many times its errors.
_DEPTH = 100
# A negative power of epsilon. A set that reaches so far counts as unbounded.
_BEYOND_DATA = 4


def farkas_certificate(data: Data, layout: Layout, claim: DualRay) -> Farkas | None:
    """`G' z + A' y = 0` and `b.y - h.z + floor > 0`."""
    sets, backend, gains = data.sets, data.backend, np.append(-data.h, data.b)
    membership = MembershipTest(sets, claim.dual.point, claim.dual)
    dual = membership.dual
    claimed = np.append(dual.z, dual.y)
    floors = membership.floors()
    if not gains @ claimed + floors.sum() > 0 or (G := data.G.written_out(sets.budget)) is None:
        return None
    rows = Triplets.stack([G, data.A.entries], len(data.cost))
    equations = Equations(rows.transposed(), gains, sets)
    if (pure := equations.purified(claimed)) is None or not pure.any():
        return None
    # Purification adjusts no entry of a curved set, so the evidence for these still holds.
    # The cones that can test a dual vector are asked about the outcome.
    if isinstance(distances := membership.dual_distances(dual, asks_cones=False), Group):
        return None
    z, y = pure[: sets.size], pure[sets.size :]
    is_used = sets.over_copies(np.logical_or, z != 0)[sets.first_rows]
    floor = membership.floors(distances)[is_used].sum()
    margin = gains @ pure + floor
    if not (
        _is_significant(equations, pure, floor, dual=True)
        and membership.floor_lost(z) < margin * _SPARE
    ):
        return None
    z, y = z / margin, y / margin
    lower, upper = layout.bound_duals(z, y, backend)
    return Farkas(
        duals=layout.by_constraint(z, backend, dual=True),
        equality_duals=layout.equality_duals(y),
        lower_duals=lower,
        upper_duals=upper,
        floor=backend.number(floor) / margin,
        residual=norm(data.G.transposed_times(z) + data.A.transposed_times(y), backend),
    )


def ray_certificate(data: Data, claim: PrimalRay) -> Ray | None:
    """`G d = receding`, `A d = 0`, `P d = 0` and `c.d < 0`."""
    sets, backend, width = data.sets, data.backend, len(data.cost)
    if not data.cost @ claim.direction < 0 or (G := data.G.written_out(sets.budget)) is None:
        return None
    rows, slacks = Triplets.stack([G, data.A.entries, data.P.entries], width), np.arange(sets.size)
    matrix = Triplets(
        np.append(rows.rows, slacks),
        np.append(rows.columns + sets.size, slacks),
        np.append(rows.values, backend.zeros(sets.size) - 1),
        (rows.shape[0], sets.size + width),
    )
    equations = Equations(matrix, np.append(backend.zeros(sets.size), -data.cost), sets)
    if (pure := equations.purified(np.append(claim.receding, claim.direction))) is None:
        return None
    if not (_is_significant(equations, pure, 0, dual=False) and _recedes(sets, pure[: sets.size])):
        return None
    receding, direction = np.split(pure / (equations.gains @ pure), [sets.size])
    errors = data.G.times(direction) - receding, data.A.times(direction), data.P.times(direction)
    squares = (errors[0] * sets.norm_weights) @ errors[0] + sum(own @ own for own in errors[1:])
    return Ray(direction=direction, residual=backend.sqrt(squares))


def _is_significant(equations: Equations, pure: Array, floor: Scalar, *, dual: bool) -> bool:
    """Whether the vector is in its cones, with a margin for which no rounding can account."""
    sets, gains = equations.sets, equations.gains
    margin, in_sets = gains @ pure + floor, pure[: sets.size]
    rounding = sets.backend.epsilon**CURVED_ROUNDING
    if not margin > rounding * (np.abs(gains) @ np.abs(pure) + abs(floor)):
        return False
    # So deep inside, the errors of the equations can be made good.
    is_deep = faces.in_cones(sets, in_sets, -_DEPTH * equations.curved_errors(pure), dual=dual)
    if is_deep and faces.can_all_tell(sets, in_sets, dual=dual):
        return True
    return bool(equations.significant_gain(pure) + floor > margin / 2) and (
        is_deep or any(faces.in_cones(sets, in_sets, own, dual=dual) for own in (0, rounding))
    )


def _recedes(sets: Sets, direction: Array) -> bool:
    """Whether the sets that are no cones hold a point beyond any size that data can have."""
    step = direction * ~sets.in_cone
    if not step.any():
        return True
    # However short the step of one set is beside those of the others.
    sizes = sets.over_copies(np.maximum, np.abs(step))
    step = step / np.where(sizes > 0, sizes, 1)
    return sets.gradient(sets.interior + step / sets.backend.epsilon**_BEYOND_DATA) is not None
