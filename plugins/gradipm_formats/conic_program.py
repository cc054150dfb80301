"""The contents of a CBF file, and their translation to a Problem.

x holds the scalar variables, then the lower triangle of each matrix variable, row by row.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import TypeAlias

import attrs
import numpy as np

from gradipm import Array, Barrier, Constraint, Problem, Triplets
from gradipm_barriers import LogDet

# The indices and the value of each coordinate of one section.
Coordinates: TypeAlias = dict[tuple[int, ...], Fraction]
Entry: TypeAlias = tuple[int, int, Fraction]

_BOUNDS = {"L+": (0, math.inf), "L-": (-math.inf, 0), "L=": (0, 0)}


@attrs.frozen
class Cone:
    name: str
    size: int
    barrier: Barrier | None


def triangle_size(order: int) -> int:
    return order * (order + 1) // 2


@attrs.define
class ConicProgram:
    maximize: bool = False
    offset: Fraction = Fraction(0)
    cones: dict[str, list[Cone]] = attrs.field(factory=lambda: {"VAR": [], "CON": []})
    orders: dict[str, list[int]] = attrs.field(factory=lambda: {"PSDVAR": [], "PSDCON": []})
    coordinates: dict[str, Coordinates] = attrs.field(factory=dict)
    """By section. A matrix entry comes last in its indices, as its place in the triangle."""

    def count(self, section: str) -> int:
        if section in self.cones:
            return sum(cone.size for cone in self.cones[section])
        return len(self.orders[section])

    def problem(self) -> Problem:
        variables, rows = self._blocks("VAR", "PSDVAR"), self._blocks("CON", "PSDCON")
        width = sum(cone.size for cone in variables)
        height = sum(cone.size for cone in rows)
        lower, upper = np.full(width, -math.inf), np.full(width, math.inf)
        constraints, equalities = [], []
        right_sides: list[Fraction] = []

        stacked = _RowSlices(list(self._entries()), height + 1, width + 1)
        for label, cone, span in _spans(rows, "CON", len(self.cones["CON"])):
            G, h = stacked.affine(span)
            if cone.barrier is not None:
                constraints.append(Constraint(cone.barrier, G, h, name=label))
            elif cone.name == "L=":
                equalities.append(G)
                right_sides.extend(-h)
        for label, cone, span in _spans(variables, "VAR", len(self.cones["VAR"])):
            if cone.name in _BOUNDS:
                lower[span], upper[span] = _BOUNDS[cone.name]
            elif cone.barrier is not None:
                own = np.arange(cone.size)
                G = Triplets(own, own + span.start, np.ones(cone.size), (cone.size, width))
                constraints.append(Constraint(cone.barrier, G, name=label))

        objective, _ = stacked.affine(slice(height, height + 1))
        cost = np.zeros(width, dtype=object)
        cost[objective.columns] = objective.values
        return Problem(
            cost,
            constraints,
            A=Triplets.stack(equalities, width),
            b=right_sides,
            lower=lower,
            upper=upper,
            offset=self.offset,
            maximize=self.maximize,
        )

    def _blocks(self, scalars: str, matrices: str) -> list[Cone]:
        orders = self.orders[matrices]
        return self.cones[scalars] + [Cone("PSD", triangle_size(n), LogDet(n)) for n in orders]

    def _starts(self, scalars: str, matrices: str) -> list[int]:
        sizes = map(triangle_size, self.orders[matrices])
        return list(accumulate(sizes, initial=self.count(scalars)))

    def _entries(self) -> Iterator[Entry]:
        """All coordinates in one matrix: the last row is the objective, the last column h."""
        columns, rows = self._starts("VAR", "PSDVAR"), self._starts("CON", "PSDCON")

        def section(name: str) -> Iterator[tuple[tuple[int, ...], Fraction]]:
            return iter(self.coordinates.get(name, {}).items())

        yield from ((rows[-1], j, value) for (j,), value in section("OBJACOORD"))
        yield from ((i, j, value) for (i, j), value in section("ACOORD"))
        yield from ((i, columns[-1], value) for (i,), value in section("BCOORD"))
        yield from ((rows[i] + k, j, value) for (i, j, k), value in section("HCOORD"))
        yield from ((rows[i] + k, columns[-1], value) for (i, k), value in section("DCOORD"))
        for (j, k), value in section("OBJFCOORD"):
            yield rows[-1], columns[j] + k, value * _multiplicity(k)
        for (i, j, k), value in section("FCOORD"):
            yield i, columns[j] + k, value * _multiplicity(k)


def _multiplicity(place: int) -> int:
    """How often an inner product of symmetric matrices counts this place of the triangle."""
    return 1 if triangle_size(math.isqrt(2 * place + 2)) == place + 1 else 2


def _spans(cones: Sequence[Cone], section: str, scalars: int) -> Iterator[tuple[str, Cone, slice]]:
    start = 0
    for index, cone in enumerate(cones):
        label = f"{section} {index}" if index < scalars else f"PSD{section} {index - scalars}"
        yield label, cone, slice(start, start := start + cone.size)


class _RowSlices:
    """A matrix whose last column holds constants, ready to be cut into ranges of rows."""

    def __init__(self, entries: list[Entry], height: int, width: int) -> None:
        table = np.array(entries, dtype=object).reshape(-1, 3)
        table = table[np.argsort(table[:, 0].astype(np.intp), kind="stable")]
        self.matrix = Triplets(table[:, 0], table[:, 1], table[:, 2], (height, width))

    def affine(self, span: slice) -> tuple[Triplets, Array]:
        matrix, height, width = self.matrix, span.stop - span.start, self.matrix.shape[1] - 1
        own = slice(*np.searchsorted(matrix.rows, [span.start, span.stop]))
        rows, columns, values = (
            matrix.rows[own] - span.start,
            matrix.columns[own],
            matrix.values[own],
        )
        linear = columns < width
        h = np.full(height, Fraction(0), dtype=object)
        h[rows[~linear]] = values[~linear]
        return Triplets(rows[linear], columns[linear], values[linear], (height, width)), h
