"""Finds the hints with which the checker can test a vector on a set."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from flint import arb, arb_mat, fmpq

from gradipm.proofs.checker.backend import BallBackend
from gradipm.proofs.checker.ball import NotRigorous, Undecided, enclosure
from gradipm.proofs.checker.matrices import to_arb
from gradipm.proofs.checker.sets import ConvexSet, Cuts, Hint, Spread, lower_end
from gradipm.proofs.checker.statement import rationals
from gradipm.proofs.search.clearing import power_of_two
from gradipm.protocols import Array

# A nudge takes this share of the bits. It is far below any distance to the boundary, and what is
# left of them still resolves its cube, as two nested eigendecompositions need.
_NUDGE_SHARE = 1 / 4
# Newton's method takes damped steps above this decrement, and needs far fewer than these from a
# solve's own slack. From an interior point they cover a start that is 1e20 too far out.
_DAMPED, _NEWTON_STEPS = 0.25, 300
# One Hessian serves as long as each step shrinks the squared decrement by this factor.
_FAST = 100
# Each corner gets a weight of at least 1/4 over their number, of which half may be missed.
_AMID = 8


class NoHint(Exception):
    """The vector is outside, or too close to the boundary."""


def nudge(size: int, backend: BallBackend) -> Any:
    """Entries that all differ, between 1/4 and 3/4 of a tiny number."""
    return rationals(np.random.default_rng(size).uniform(1 / 4, 3 / 4, size)) * _tiny(backend)


def hint_for_point(own: ConvexSet, s: Array, starts: Iterable[Array], backend: BallBackend) -> Hint:
    """`starts` are near the dual point that goes with s."""
    if other := own.dual_of:
        return hint_for_dual(other, s, starts, None, backend)
    for hint in _spreads(s, backend):
        with suppress(Undecided):
            if own.contains(s, hint, backend):
                return hint
            break
    raise NoHint(f"the point is not inside {own.place}")


def hint_for_dual(
    own: ConvexSet, z: Array, starts: Iterable[Array], mu: Any, backend: BallBackend
) -> Hint:
    """`starts` are near the point that goes with z. Beyond cones, floors are `mu nu` too low."""
    if other := own.dual_of:
        return hint_for_point(other, z, starts, backend)
    with suppress(Undecided, NotRigorous):
        if own.floor(z, None, backend) is not None:
            return None
        if own.tests_duals:
            raise NoHint(f"the multiplier of {own.place} is not inside its dual cone")
    for start in starts:
        with suppress(Undecided):
            cuts = _cuts(own, z, start, mu, backend)
            if cuts and own.floor(z, cuts, backend) is not None:
                return cuts
    raise NoHint(
        f"no mix of gradients gives the multiplier of {own.place} (none can, if its set holds a "
        "whole line or its barrier's eigenvalues always repeat)"
    )


def _spreads(s: Array, backend: BallBackend) -> Iterator[Hint]:
    yield None
    # Off a point where eigenvalues repeat, or where two of the barrier's numbers tie.
    yield Spread(nudge(len(s), backend) * _size(s))


def _cuts(own: ConvexSet, z: Array, start: Array, mu: Any, backend: BallBackend) -> Cuts | None:
    """Newton's method on `z.s / mu + barrier(s)`, until its minimiser is amid the corners."""
    size = len(z)
    step, shares = _tiny(backend) * _size(start), nudge(size, backend) / (_tiny(backend) * size)
    point = _rounded(to_arb((start - shares * step)[:, None]), step, backend)
    if (g := own.gradient(point, backend)) is None:
        return None
    if own.is_cone:
        mu = lower_end(arb(z @ point) / -enclosure(g @ backend.array(point)))
    if not mu > 0:
        return None
    target, inverse, last = backend.array(-z / mu), None, arb(0)
    for _ in range(_NEWTON_STEPS):
        residual = to_arb((target - g)[:, None]).mid()
        squared = None if inverse is None else (residual.transpose() * inverse * residual)[0, 0]
        if squared is None or not squared * _FAST < last:
            inverse = _inverse_hessian(own, point, g, step, backend)
        if inverse is None:
            return None
        direction = (inverse * residual).mid()
        last, aim = (
            abs((residual.transpose() * direction)[0, 0]).mid(),
            to_arb((shares * step)[:, None]),
        )
        if all(abs(miss) * (_AMID * size) < step for miss in (direction - aim).entries()):
            return Cuts(point, step, mu)
        if not last.sqrt() * _tiny(backend) < 1:
            # The Hessian is singular, as it is if the set holds a whole line.
            return None
        length = 1 / (1 + last.sqrt()) if last.sqrt() > _DAMPED else arb(1)
        point = _rounded(to_arb(point[:, None]) + direction * length - aim, step, backend)
        if (own.is_cone and not z @ point > 0) or (g := own.gradient(point, backend)) is None:
            return None
    return None


def _inverse_hessian(
    own: ConvexSet, point: Array, g: Array, step: Any, backend: BallBackend
) -> Any:
    columns = [own.gradient(point + axis * step, backend) for axis in np.eye(len(g), dtype=object)]
    if any(column is None for column in columns):
        return None
    hessian = (to_arb((np.array(columns) - g).T) / step).mid()
    inverse = hessian.solve(arb_mat(hessian) ** 0, nonstop=True, algorithm="approx").mid()
    return inverse if all(entry.is_finite() for entry in inverse.entries()) else None


def _rounded(column: Any, step: Any, backend: BallBackend) -> Array:
    """To a grid that is far finer than the step, and that the balls still hold exactly."""
    grid = step * _tiny(backend)
    return np.array([(lower_end(entry.mid()) / grid).floor() * grid for entry in column.entries()])


def _tiny(backend: BallBackend) -> Any:
    return fmpq(1, 2 ** int(backend.bits * _NUDGE_SHARE))


def _size(vector: Array) -> Any:
    return power_of_two(fmpq(np.abs(vector).max() or 1))
