"""A problem's constraints, bounds and equalities as rows `G x + h`, as every writer needs them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from gradipm import Array, Barrier, Copies, InputError, Problem, Triangle, Triplets
from gradipm_barriers import Dual, Nonnegative, Nonpositive
from gradipm_formats.writers.numbers import Spelling, times


@attrs.frozen(eq=False)
class AffineRows:
    """The nonzero entries of `G x + h`. A constant has the column -1."""

    rows: Array
    columns: Array
    values: Array
    height: int

    @classmethod
    def of(cls, G: Triplets, h: Array | None) -> AffineRows:
        h = np.zeros(0) if h is None else h
        constants = np.flatnonzero(h)
        columns = np.append(G.columns, np.full(len(constants), -1))
        return cls(
            np.append(G.rows, constants), columns, np.append(G.values, h[constants]), G.shape[0]
        )

    @classmethod
    def stack(cls, parts: Sequence[AffineRows]) -> AffineRows:
        parts = [cls.of(Triplets.empty(0, 0), None), *parts]
        tops = np.cumsum([0, *(part.height for part in parts)])
        return cls(
            np.concatenate([part.rows + top for part, top in zip(parts, tops, strict=False)]),
            np.concatenate([part.columns for part in parts]),
            np.concatenate([part.values for part in parts]),
            int(tops[-1]),
        )

    def __getitem__(self, entries: Array) -> AffineRows:
        return AffineRows(
            self.rows[entries], self.columns[entries], self.values[entries], self.height
        )

    def times(self, factors: Any) -> AffineRows:
        """By a number, or by one for each entry."""
        return attrs.evolve(self, values=times(self.values, factors))


@attrs.frozen(eq=False)
class SetRows:
    """Rows that lie in one or more copies of a set."""

    barrier: Barrier
    count: int
    rows: AffineRows
    place: str
    names: Sequence[str] | None = None

    def require_size(self, size: int) -> None:
        if self.rows.height != size * self.count:
            raise InputError(
                f"{self.place}: G has {self.rows.height} rows, but its set has dimension "
                f"{size * self.count}"
            )

    def refusal(self, rule: str) -> InputError:
        name = getattr(self.barrier, "name", None) or type(self.barrier).__name__
        if isinstance(self.barrier, Dual):
            name = f"Dual({type(self.barrier.cone).__name__})"
        return InputError(f"{self.place} has the set {name}, but {rule}")

    def rescaled(self, parts: Sequence[Any], spelling: Spelling, *, scaled: bool) -> AffineRows:
        """With the set's matrices stored with or without the sqrt(2) on their off-diagonals."""
        factors = [
            np.sqrt(part.multiplicity) ** (scaled - part.scaled)
            if isinstance(part, Triangle)
            else np.ones(part.size)
            for part in parts
        ]
        own = np.concatenate(factors)
        own = own[self.rows.rows % len(own)]
        if (own == 1).all():
            return self.rows
        action = "multiplied" if scaled else "divided"
        cause = f"the off-diagonal entries of {self.place} are {action} by sqrt(2), in float64"
        spelling.doubt("root", cause)
        values = self.rows.values.copy()
        sizes, floats = np.abs(values[own != 1]), np.finfo(float)
        if not ((sizes > floats.tiny) & (sizes < floats.max / 2)).all():
            raise InputError(f"{cause}, whose range one of them exceeds; rescale it")
        values[own != 1] = values[own != 1].astype(float) * own[own != 1]
        return attrs.evolve(self.rows, values=values)


def blocks_of(problem: Problem) -> Iterator[SetRows]:
    """One for each constraint. Copies of an orthant are one orthant."""
    for index, constraint in enumerate(problem.constraints):
        barrier: Any = constraint.barrier
        count, place = 1, problem.describe(index)
        while type(barrier) is Copies:
            barrier, count = barrier.pieces()[0], count * barrier.count
        G = Triplets.identity(problem.variables) if constraint.G is None else constraint.G
        if not isinstance(G, Triplets):
            raise InputError(f"{place} has a LinearOperator, whose entries are not known")
        if is_orthant(barrier):
            barrier, count = type(barrier)(barrier.size * count), 1
        block = SetRows(barrier, count, AffineRows.of(G, constraint.h), place, constraint.row_names)
        if is_orthant(barrier):
            block.require_size(barrier.size)
        if block.names is not None and len(block.names) != block.rows.height:
            raise InputError(f"{place} has {len(block.names)} row_names for {G.shape[0]} rows")
        yield block


def is_orthant(barrier: Barrier) -> bool:
    """A subclass may stand for another set, so here and in the writers only the class counts."""
    return type(barrier) in (Nonnegative, Nonpositive)


def equalities(problem: Problem) -> AffineRows:
    """`A x - b`."""
    if problem.A is None or problem.b is None:
        return AffineRows.stack([])
    return AffineRows.of(problem.A, times(problem.b, -1))


def limits(problem: Problem) -> tuple[Array, Array]:
    """The lower and the upper bounds, with infinities where there is none."""
    lower, upper = (
        np.full(problem.variables, absent) if given is None else np.array(given)
        for given, absent in ((problem.lower, -math.inf), (problem.upper, math.inf))
    )
    # One number may be a float here and a Fraction there, which would be spelled differently.
    return lower, np.where(lower == upper, lower, upper)


def bound_rows(lower: Array, upper: Array) -> AffineRows:
    """`x - lower` and then `upper - x`, for the finite bounds."""
    parts = []
    for limit, sign in ((lower, 1), (upper, -1)):
        columns = np.flatnonzero(np.abs(limit) != math.inf)
        shape = len(columns), len(limit)
        G = Triplets(np.arange(len(columns)), columns, np.full(len(columns), sign * 1.0), shape)
        parts.append(AffineRows.of(G, times(limit[columns], -sign)))
    return AffineRows.stack(parts)


def require_linear_objective(problem: Problem, name: str) -> None:
    if problem.P is not None and len(problem.P.rows):
        raise InputError(
            f"{name} holds no quadratic objective. MPS does; or else bound the quadratic term by a "
            "new variable, in a cone"
        )


def table(*columns: Array | Sequence[object]) -> list[str]:
    """A line for each row of the columns."""
    lists = (own.tolist() if isinstance(own, np.ndarray) else own for own in columns)
    return [" ".join(map(str, words)) for words in zip(*lists, strict=True)]
