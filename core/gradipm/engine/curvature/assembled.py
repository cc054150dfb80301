"""The whole Hessian in the variables, from barriers that can assemble theirs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, cast

import attrs
import numpy as np

from gradipm.abilities import AssembledHessian, Assembly, DenseSolver, offers, product
from gradipm.engine.data.group import Group
from gradipm.engine.data.sets import Sets
from gradipm.engine.presolve.model import Model
from gradipm.protocols import Array, Backend, Factor
from gradipm.sparse import Triplets

# Costs are in floating-point operations of a matrix product, and were fitted to timings. These are
# of one call of NumPy with the Python around it, and of one number that is moved through memory.
_CALL, _MOVED = 100_000, 30
# The calls in a factorisation, an iteration, a barrier's small formula, and a column's assembly.
_FACTOR_CALLS, _ITERATION_CALLS, _FORMULA_CALLS, _COLUMN_CALLS = 10, 15, 3, 5
# The passes over memory in reducing the Hessian to the free variables, and in a scattered sum.
_REDUCTION_PASSES, _SCATTER_PASSES = 4, 5
# A congruence takes about so many times the 1.5th power of a matrix's number of coordinates.
_CONGRUENCE = 6
# The Hessian in all variables is too large if they exceed this multiple of the free ones, and more.
_WIDTH_PER_FREE, _SMALL_WIDTH = 5, 300
# The entries of a dense copy of a group's rows of G, which is about 240 MB.
_LARGEST_ARRAY = 3e7
# A row of G with more than one entry in so many goes through a dense product.
_DENSE_ROW = 6
# The diagonal grows by so many epsilons, so that rounding leaves the Hessian definite.
_ROUNDINGS = 10


@attrs.frozen(eq=False)
class Assembler:
    sets: Sets
    parts: Sequence[tuple[Group, Assembly]]
    P: Triplets
    basic: Array
    """The variables that the equalities determine."""
    free: Array
    coupling: Array
    """How those move with the free ones."""
    cost: float
    """Of assembling and factoring, in iterations of conjugate gradients."""

    def factor(self, slack: Array, gradient: Array, mu: Any, proximal: Array) -> Factor | None:
        """L with `L L'` the inverse of the Hessian, or None if rounding has spoilt that."""
        backend, width = self.sets.backend, self.P.shape[0]
        self.sets.budget.spend_factorisation()
        hessian = backend.zeros((width, width))
        for group, part in self.parts:
            try:
                part.add_to(hessian, group.points(slack), group.points(gradient))
            except Exception as error:
                raise group.fault(error, "its assembled Hessian") from error
        if mu is not None and len(self.P.rows):
            hessian[self.P.rows, self.P.columns] += self.P.values / mu
        if len(self.basic):
            hessian = self._on_equalities(hessian)
        diagonal = hessian.reshape(-1)[:: len(hessian) + 1]
        diagonal += proximal + diagonal * (backend.epsilon * _ROUNDINGS)
        self.sets.budget.check_time()
        return cast(DenseSolver, backend).inverse_factor(hessian)

    def _on_equalities(self, lower: Array) -> Array:
        basic, free, backend = self.basic, self.free, self.sets.backend
        rows = np.where(np.arange(len(lower)) <= basic[:, None], lower[basic], lower[:, basic].T)
        inner = rows[:, free] + product(rows[:, basic], self.coupling, backend) / 2
        half = product(self.coupling.T, inner, backend)
        reduced: Array = lower[np.ix_(free, free)] + half + half.T
        return reduced


def assembler(model: Model, free: Array, null_space: Triplets | None) -> Assembler | None:
    """None unless every barrier has second derivatives, and the backend a use for them."""
    sets, backend, G, width = model.sets, model.backend, model.G.entries, len(model.cost)
    if not (sets.has_exact_products and offers(backend, "inverse_factor") and len(free)):
        return None
    if model.G.inserts or not cast(DenseSolver, backend).bears(width):
        return None
    if width > _WIDTH_PER_FREE * len(free) + _SMALL_WIDTH:
        return None
    parts = []
    for group in sets.groups:
        sets.budget.check_time()
        own = G.select((G.rows >= group.start) & (G.rows < group.rows.stop))
        shape = group.rows.stop - group.start, width
        own = Triplets(own.rows - group.start, own.columns, own.values, shape)
        if offers(group.barrier, "assembly"):
            parts.append((group, _assembly(group, own, backend)))
        elif group.is_inequality:
            parts.append((group, _Diagonal(own, backend)))
        elif shape[0] * width <= _LARGEST_ARRAY:
            parts.append((group, _ByProducts(group, own, backend)))
        else:
            return None
    basic = np.setdiff1d(np.arange(width), free)
    coupling = backend.zeros((len(basic), len(free)))
    if null_space is not None:
        moved = null_space.select(np.isin(null_space.rows, basic))
        coupling[np.searchsorted(basic, moved.rows), moved.columns] = moved.values
    size = len(free)
    whole = sum(part.operations for _, part in parts) + size**3 / 2
    whole += _MOVED * width**2 + _FACTOR_CALLS * _CALL
    whole += bool(len(basic)) * (
        2 * len(basic) * width * size + _REDUCTION_PASSES * _MOVED * size**2
    )
    supports = model.support.by_group if model.support else [None] * len(sets.groups)
    products = sum(map(_product_cost, sets.groups, supports))
    iteration = products + _MOVED * (size**2 + 2 * len(G.rows)) + _ITERATION_CALLS * _CALL
    return Assembler(sets, parts, model.P.entries, basic, free, coupling, whole / iteration)


def _assembly(group: Group, G: Triplets, backend: Backend) -> Assembly:
    try:
        assembly = cast(AssembledHessian, group.barrier).assembly(G, backend)
        float(assembly.operations)
    except Exception as error:
        raise group.fault(error, "assembly") from error
    return assembly


def _product_cost(group: Group, support: Array | None) -> float:
    """Taken to be that of a congruence, or of a dense matrix on the support."""
    whole = _CONGRUENCE * group.count * len(group.interior) * math.sqrt(len(group.interior))
    return _FORMULA_CALLS * _CALL + (
        whole if support is None else min(whole, _MOVED * len(support) ** 2)
    )


class _Diagonal:
    """`G' diag(curvature) G`, for inequalities. Long rows go through a matrix product."""

    def __init__(self, G: Triplets, backend: Backend) -> None:
        lengths, self.width = np.bincount(G.rows, minlength=G.shape[0]), G.shape[1]
        self.backend = backend
        is_long = lengths * _DENSE_ROW > self.width
        self.long, own = np.flatnonzero(is_long), G.select(is_long[G.rows])
        self.dense = backend.zeros((len(self.long), self.width))
        self.dense[np.searchsorted(self.long, own.rows), own.columns] = own.values
        short = G.select(~is_long[G.rows])
        short = short.select(np.lexsort((short.columns, short.rows)))
        earlier = np.arange(len(short.rows)) - np.searchsorted(short.rows, short.rows) + 1
        first = np.repeat(np.arange(len(earlier)), earlier)
        second = first - (np.arange(len(first)) - np.repeat(np.cumsum(earlier) - earlier, earlier))
        self.rows, self.values = short.rows[first], short.values[first] * short.values[second]
        self.places = short.columns[first] * self.width + short.columns[second]
        passes = len(self.long) + _MOVED * bool(len(self.long))
        self.operations = 2.0 * passes * self.width**2 + _FORMULA_CALLS * _CALL
        self.operations += _SCATTER_PASSES * _MOVED * len(first)

    def add_to(self, hessian: Array, s: Array, gradient: Array) -> None:
        curvature = -gradient[:, 0] / s[:, 0]
        np.add.at(hessian.reshape(-1), self.places, self.values * curvature[self.rows])
        if len(self.long):
            hessian += product(self.dense.T * curvature[self.long], self.dense, self.backend)


class _ByProducts:
    """For a barrier that only multiplies: one product for each coordinate, or for each variable."""

    def __init__(self, group: Group, G: Triplets, backend: Backend) -> None:
        self.group, self.backend, size = group, backend, len(group.interior)
        self.variables, columns = np.unique(G.columns, return_inverse=True)
        self.G = backend.zeros((G.shape[0], len(self.variables)))
        self.G[G.rows, columns] = G.values
        calls = min(size, len(self.variables)) * (1 if group.is_one_call else group.count)
        self.operations = float(_COLUMN_CALLS * _CALL * calls)
        self.operations += (2 * self.G.size + _MOVED) * len(self.variables)

    def add_to(self, hessian: Array, s: Array, gradient: Array) -> None:
        (count, size), G = s.shape, self.G
        times = self._product(s, gradient)
        if size <= G.shape[1]:
            axes = self.backend.array(np.eye(size))
            blocks = np.stack([times(s * 0 + axis) for axis in axes], axis=-1)
            image = product(blocks, G.reshape(count, size, -1), self.backend).reshape(G.shape)
        else:
            image = G * 0
            for index, column in enumerate(G.T):
                image[:, index] = times(column.reshape(s.shape)).reshape(-1)
        hessian[np.ix_(self.variables, self.variables)] += product(G.T, image, self.backend)

    def _product(self, s: Array, gradient: Array) -> Callable[[Array], Array]:
        barrier: Any = self.group.barrier
        if self.group.is_one_call:
            whole: Callable[[Array], Array] = barrier.hessian(s, gradient, self.backend)
            return whole
        products = [barrier.hessian(*own, self.backend) for own in zip(s, gradient, strict=True)]
        return lambda v: np.array([times(own) for times, own in zip(products, v, strict=True)])
