"""Algorithms 1 and 2, for a matrix H whose products are exact."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import attrs

from gradipm.abilities import RankOne
from gradipm.protocols import Array, Scalar

Kind: TypeAlias = Literal[1, 2]


@attrs.frozen(eq=False)
class Outcome:
    """Of one step-or-update: a new x, or a new preconditioner."""

    x: Array
    preconditioner: RankOne
    kind: Kind | None = None
    """The type of the update, or None after a step."""
    gamma: Scalar = None
    """The value of the update's certificate."""
    is_solved: bool = False
    """The residual is too small to go on."""


def update_preconditioner(
    times: Callable[[Array], Array], preconditioner: RankOne, r: Array, kind: Kind
) -> RankOne:
    """Algorithm 1: the rank-one update for a certificate of this type. `times(v)` is `H v`."""
    v = preconditioner.apply(r)
    return _update(preconditioner, r, v, times(v), kind)


def step_or_update(
    times: Callable[[Array], Array], preconditioner: RankOne, b: Array, x: Array, beta: Scalar
) -> Outcome:
    """Algorithm 2: a Richardson step for `H x = b` if it gains the share beta, else an update."""
    r = b - times(x)
    v = preconditioner.apply(r)
    if not r @ v > 0:
        return Outcome(x, preconditioner, is_solved=True)
    p = times(v)
    pulled = preconditioner.apply(p)
    length = (v @ p) / (p @ pulled)
    if (r - p * length) @ (v - pulled * length) <= (1 - beta) * (r @ v):
        return Outcome(x + v * length, preconditioner)
    gamma = (r @ v) / (v @ p)
    if gamma >= beta**-0.5:
        return Outcome(x, _update(preconditioner, r, v, p, 1), 1, gamma)
    return Outcome(x, _update(preconditioner, r, v, p, 2), 2, 1 / length)


def _update(preconditioner: RankOne, r: Array, v: Array, p: Array, kind: Kind) -> RankOne:
    return preconditioner.loosened(r, v @ p) if kind == 1 else preconditioner.stiffened(p, v @ p)
