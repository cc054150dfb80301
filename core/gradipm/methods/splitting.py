"""Whether to split sparse matrices into cliques. Costs are in seconds, fitted to timings."""

from __future__ import annotations

from gradipm.abilities import offers
from gradipm.engine.blocks.sets.exact import has_exact_block
from gradipm.engine.blocks.sets.factored import is_factored
from gradipm.engine.data.data import Data
from gradipm.engine.presolve.chordal.patterns import is_semidefinite, sparse_matrices, triangle_of
from gradipm.engine.presolve.chordal.split import ChordalSplit

# The blocks schedule: a whole run, and for each cone the terms in 1, d^2 and d^3 of its dimension.
_RUN, _CONE = 0.2, (3e-4, 1.5e-6, 7.5e-9)
# The adaptive schedule: for the cube of a matrix's order, and for that of the unknowns.
_PER_ORDER, _PER_UNKNOWN = 7e-9, 1e-10
# The estimates are rough, and a split problem is the harder one to solve to the last digit.
_LEAST_GAIN = 2


def paying_split(data: Data) -> ChordalSplit | None:
    """None unless it should be faster than either schedule is on the whole problem."""
    sets = data.sets
    groups = [own for own in sets.groups if is_semidefinite(own) and has_exact_block(own, sets)]
    if not groups or data.G.inserts or sets.is_sampled or not offers(data.backend, "sparse_system"):
        return None
    dense = [own for own in sets.groups if not (own.is_inequality or is_factored(own, sets))]
    rest = sum(own.count * _cone_cost(len(own.interior)) for own in dense if own not in groups)
    whole = _RUN + rest + sum(own.count * _cone_cost(len(own.interior)) for own in groups)
    if not sets.has_epigraph:
        free = max(len(data.cost) - len(data.b), 0)
        unknowns = min(free, max(sets.size - free, 0))
        orders = sum(own.count * triangle_of(own).order ** 3 for own in groups)
        whole = min(whole, _PER_ORDER * orders + _PER_UNKNOWN * unknowns**3)
    if (limit := whole / _LEAST_GAIN - _RUN - rest) <= 0:
        return None
    matrices = list(sparse_matrices(data, groups, _cone_cost, limit))
    for group in groups:
        kept = group.count - sum(matrix.group is group for matrix in matrices)
        limit -= kept * _cone_cost(len(group.interior))
    pays = matrices and sum(matrix.cost for matrix in matrices) < limit
    return ChordalSplit.of(data, matrices) if pays else None


def _cone_cost(size: int) -> float:
    return _CONE[0] + _CONE[1] * size**2 + _CONE[2] * size**3
