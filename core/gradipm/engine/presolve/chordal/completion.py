"""The positive definite completion of greatest determinant, of a matrix known on cliques."""

from __future__ import annotations

import numpy as np

from gradipm.abilities import product
from gradipm.engine.matrices import divided
from gradipm.engine.presolve.chordal.cliques import CliqueTree
from gradipm.protocols import Array, Backend

# For each of its rows, the diagonal grows by so many epsilons, so that rounding leaves it definite.
_ROUNDINGS = 4


def completed(known: Array, tree: CliqueTree, backend: Backend) -> Array | None:
    """The matrix is overwritten. None if it has a diagonal entry that is not positive.

    The cliques of an iterate agree only up to its residual, so the diagonal is first raised until
    all their blocks are definite. The verifier sees that as a residual too.
    """
    if not (diagonal := backend.real(known.diagonal()).copy()).min() > 0:
        return None
    rises = backend.zeros(len(known))
    for vertices in _by_size(tree):
        roots = backend.sqrt(diagonal[vertices])
        blocks = known[vertices[..., None], vertices[:, None]] / (roots[..., None] * roots[:, None])
        np.maximum.at(rises, vertices, backend.eigh(blocks)[0][:, :1] * -2)
    every = np.arange(len(known))
    known[every, every] = diagonal * (1 + rises + backend.epsilon * _ROUNDINGS * len(known))

    # In the order in which the cliques bring them in, the rows that are done come first.
    ranks, done = np.full(len(known), -1), 0
    for clique in tree.cliques:
        unseen = clique[ranks[clique] < 0]
        ranks[unseen] = done + np.arange(len(unseen))
        done += len(unseen)
    whole, done = np.zeros_like(known) + backend.number(0), 0
    for clique in tree.cliques:
        clique = clique[np.argsort(ranks[clique])]
        block, places = known[np.ix_(clique, clique)], ranks[clique]
        if (L := backend.cholesky(block)) is None:
            return None
        shared = int((places < done).sum())
        new = slice(done, done + len(clique) - shared)
        done = new.stop
        if shared:
            # The new rows depend on the earlier ones only through the separator.
            regression = divided(L[shared:, :shared], L[:shared, :shared])
            whole[new, : new.start] = product(
                regression, whole[places[:shared], : new.start], backend
            )
        whole[new, places] = block[shared:]
        whole[: new.start, new] = whole[new, : new.start].conj().T
    reordered: Array = whole.take(ranks, 0).take(ranks, 1)
    return reordered


def _by_size(tree: CliqueTree) -> list[Array]:
    alike: dict[int, list[Array]] = {}
    for clique in tree.cliques:
        alike.setdefault(len(clique), []).append(clique)
    return [np.array(cliques) for cliques in alike.values()]
