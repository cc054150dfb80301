"""The problem: minimise `c.x + offset` subject to `A x = b`, bounds, and `G x + h in K`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sized
from fractions import Fraction
from typing import Any, Protocol, TypeAlias

import attrs
import numpy as np
from scipy.sparse.linalg import LinearOperator

from gradipm.copies import Copies
from gradipm.errors import InputError
from gradipm.exact import exact_array, exact_vector, finite_number
from gradipm.matrix_form import affine_form, convex_quadratic
from gradipm.protocols import Array, Barrier, why_no_barrier
from gradipm.sparse import Triplets, exact_matrix

# A barrier with a longer repr holds data, and is shown by its class alone.
_LONGEST_REPR = 80


class _ArrayOfNumbers(Protocol):
    def __array__(self) -> Any: ...


class _ListOfNumbers(Protocol):
    """Any sequence but `str`, whose `__contains__` takes only strings."""

    def __len__(self) -> int: ...
    def __getitem__(self, index: int, /) -> object: ...
    def __contains__(self, value: object, /) -> bool: ...


Vector: TypeAlias = _ArrayOfNumbers | _ListOfNumbers


@attrs.frozen(eq=False, init=False)
class Constraint:
    """`G x + h` lies in the barrier's set.

    G is a dense or sparse matrix or a SciPy `LinearOperator`, and the identity if left out;
    h is zero if left out. Numbers may be floats, ints, decimal strings, Fractions, Decimals or
    mpf, and are kept exactly. `row_names` labels the entries of the constraint's dual.
    """

    barrier: Barrier
    G: Triplets | LinearOperator | None
    h: Array | None
    name: str | None
    row_names: tuple[str, ...] | None

    def __init__(
        self,
        barrier: Barrier,
        G: object = None,
        h: object = None,
        *,
        name: str | None = None,
        row_names: Iterable[str] | None = None,
    ) -> None:
        if reason := why_no_barrier(barrier):
            raise InputError(f"{barrier!r} is not a barrier: {reason}")
        matrix = G if G is None or isinstance(G, LinearOperator) else exact_matrix(G, "G")
        shift = None if h is None else exact_vector(h, "h")
        labels = None if row_names is None else tuple(row_names)
        if matrix is not None:
            _expect_length(shift, matrix.shape[0], "h", "G has {} rows")
            _expect_length(labels, matrix.shape[0], "row_names", "G has {} rows")
        self.__attrs_init__(barrier, matrix, shift, name, labels)

    def __repr__(self) -> str:
        barrier = getattr(self.barrier, "name", None) or repr(self.barrier)
        if not isinstance(barrier, str) or len(barrier) > _LONGEST_REPR or "\n" in barrier:
            barrier = type(self.barrier).__name__
        name = "" if self.name is None else f" {self.name!r}"
        image = ("x" if self.G is None else "G x") + ("" if self.h is None else " + h")
        shape = "" if self.G is None else f", G of shape {self.G.shape}"
        return f"<Constraint{name}: {image} in {barrier}{shape}>"

    @classmethod
    def from_matrices(
        cls,
        barrier: Barrier,
        constant: object,
        coefficients: Iterable[object],
        *,
        name: str | None = None,
    ) -> Constraint:
        """`constant + sum(x[i] * coefficients[i])` lies in a set of matrices.

        Each term is a dense or sparse matrix, or a tuple such as (t, X, Y) if the set has several
        parts. A term or a part may be 0.
        """
        return cls(barrier, *affine_form(barrier, constant, coefficients), name=name)

    def each_copy(self, names: Iterable[str | None]) -> tuple[Constraint, ...]:
        """A constraint for each of the `Copies` that this one holds, with a name for each.

        A problem that has them all, in any order, gives each its own entry of `duals`, and is
        prepared as fast as with this one.
        """
        labels = tuple(names)
        if not (isinstance(self.barrier, Copies) and isinstance(self.G, Triplets)):
            raise InputError("each_copy needs a constraint on Copies, whose G is a matrix")
        _expect_length(labels, self.barrier.count, "names", "there are {} copies")
        if self.G.shape[0] % len(labels):
            raise InputError(f"G has {self.G.shape[0]} rows, for {len(labels)} equal copies")
        return tuple(OneCopy.of(self, index, name) for index, name in enumerate(labels))


class OneCopy(Constraint):
    """One of the copies of a larger constraint, whose data it cuts out only when asked."""

    whole: Constraint | None = None
    index: int

    @classmethod
    def of(cls, whole: Constraint, index: int, name: str | None) -> OneCopy:
        copy = cls.__new__(cls)
        vars(copy).update(whole=whole, index=index)
        object.__setattr__(copy, "name", name)
        return copy

    def __getattr__(self, field: str) -> Any:
        whole: Any = self.whole
        if whole is None or field not in ("barrier", "G", "h", "row_names"):
            raise AttributeError(field)
        size = whole.G.shape[0] // whole.barrier.count
        top, values = self.index * size, getattr(whole, field)
        if field == "barrier":
            return values.barrier
        if field != "G":
            own = None if values is None else values[top : top + size]
            return exact_vector(own, field) if isinstance(own, np.ndarray) else own
        # A constraint's entries are sorted by row.
        own = slice(*np.searchsorted(values.rows, [top, top + size]))
        shape = size, values.shape[1]
        entries = exact_vector(values.select(own).values, "G")
        return Triplets(values.rows[own] - top, values.columns[own], entries, shape)


def whole_of(constraint: Constraint) -> Constraint:
    return (constraint.whole if isinstance(constraint, OneCopy) else None) or constraint


@attrs.frozen(eq=False, init=False)
class Problem:
    """Minimise, or maximise, `c.x + offset` subject to the constraints, `A x = b` and bounds.

    `lower` and `upper` are a number for all variables or a vector, with an infinity or None where
    there is no bound. Variables are free unless bounded. `attrs.evolve` makes a changed copy.

    A symmetric matrix `P`, dense or sparse, adds `x.P x / 2` to the objective. It must be positive
    semidefinite, or negative semidefinite if the objective is maximised.
    """

    c: Array
    constraints: tuple[Constraint, ...]
    A: Triplets | None
    b: Array | None
    lower: Array | None
    upper: Array | None
    offset: Fraction
    maximize: bool
    variable_names: tuple[str, ...] | None
    equality_names: tuple[str, ...] | None
    P: Triplets | None

    def __init__(
        self,
        c: Vector,
        constraints: Constraint | Iterable[Constraint] = (),
        *,
        A: object = None,
        b: object = None,
        lower: object = None,
        upper: object = None,
        offset: object = 0,
        maximize: bool = False,
        variable_names: Iterable[str] | None = None,
        equality_names: Iterable[str] | None = None,
        P: object = None,
    ) -> None:
        cost = exact_vector(c, "c")
        if (A is None) != (b is None):
            raise InputError("A and b must be given together")
        self.__attrs_init__(
            cost,
            tuple(constraints) if isinstance(constraints, Iterable) else (constraints,),
            None if A is None else exact_matrix(A, "A"),
            None if b is None else exact_vector(b, "b"),
            _bound(lower, len(cost), "lower", -math.inf),
            _bound(upper, len(cost), "upper", math.inf),
            finite_number(offset, "offset"),
            maximize,
            None if variable_names is None else tuple(variable_names),
            None if equality_names is None else tuple(equality_names),
            None if P is None else convex_quadratic(P, len(cost), maximize=maximize),
        )
        self._check_shapes()

    def __repr__(self) -> str:
        facts = [
            f"{'maximise' if self.maximize else 'minimise'} a "
            f"{'linear' if self.P is None else 'quadratic'} objective",
            _counted(self.variables, "variable", "variables"),
            _counted(len(self.constraints), "constraint", "constraints"),
            _counted(0 if self.b is None else len(self.b), "equality", "equalities"),
        ]
        if sides := [side for side in ("lower", "upper") if getattr(self, side) is not None]:
            facts.append(f"{' and '.join(sides)} bounds")
        return f"<Problem: {', '.join(facts)}>"

    @property
    def variables(self) -> int:
        return len(self.c)

    def describe(self, index: int) -> str:
        """How messages refer to a constraint."""
        name = self.constraints[index].name
        return f"constraint {index}" if name is None else f"constraint {name!r}"

    def _check_shapes(self) -> None:
        size = self.variables
        _expect_length(self.variable_names, size, "variable_names", "c has {}")
        equalities = 0 if self.A is None else self.A.shape[0]
        _expect_length(self.b, equalities, "b", "A has {} rows")
        _expect_length(self.equality_names, equalities, "equality_names", "A has {} rows")
        if self.A is not None and self.A.shape[1] != size:
            raise InputError(f"A has {self.A.shape[1]} columns, but c has {size} entries")
        for index, constraint in enumerate(self.constraints):
            if not isinstance(constraint, Constraint):
                raise InputError(
                    f"constraint {index} is a {type(constraint).__name__}, not a Constraint"
                )
            if (G := whole_of(constraint).G) is None:
                place = f"{self.describe(index)}: h"
                _expect_length(constraint.h, size, place, "c has {} and G is left out")
            elif G.shape[1] != size:
                raise InputError(
                    f"{self.describe(index)}: G has {G.shape[1]} columns, but c has {size} entries"
                )


def _counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def _expect_length(values: Sized | None, size: int, name: str, why: str) -> None:
    if values is not None and len(values) != size:
        raise InputError(f"{name} has {len(values)} entries, but {why.format(size)}")


def _bound(values: object, size: int, name: str, absent: float) -> Array | None:
    if values is None:
        return None
    if isinstance(values, list | tuple):
        values = [absent if value is None else value for value in values]
    bound = exact_array(values, name, infinite_ok=True)
    if bound.shape not in ((), (size,)):
        raise InputError(f"{name} has shape {bound.shape}, but c has {size} entries")
    bound = np.broadcast_to(bound, (size,))
    wrong = np.flatnonzero(bound == -absent)
    if len(wrong):
        raise InputError(f"{name}[{wrong[0]}] is {-absent}, which no number satisfies")
    return bound
