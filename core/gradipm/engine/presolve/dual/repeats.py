"""Finds the constraints that are stated twice, each of which would only add unknowns to the dual.

Modelling tools make many: an equality of symmetric matrices holds most of its rows twice, and a
variable that is declared semidefinite is often constrained to be so as well.
"""

from __future__ import annotations

import numpy as np

from gradipm.engine.presolve.model import Model
from gradipm.engine.vectors import signs_of
from gradipm.protocols import Array, Backend
from gradipm.sparse import Triplets


def first_copies(model: Model) -> list[Array]:
    """For each copy of each group, the first one with the same set and rows of G and h."""
    marks = _marks(model.G.entries, model.backend)
    return [
        _first_alike(np.column_stack([group.points(marks), group.points(model.h), group.kinds]))
        for group in model.sets.groups
    ]


def distinct_equalities(model: Model) -> Array:
    """Those that say something, and are not an earlier one or its negative."""
    marks = _marks(model.A.entries, model.backend)
    keys = np.stack([marks, model.b], axis=1) * signs_of(marks >= 0)[:, None]
    is_first = _first_alike(keys) == np.arange(len(keys))
    return np.flatnonzero(is_first & (keys != 0).any(axis=1))


def _marks(matrix: Triplets, backend: Backend) -> Array:
    """A random product, summed so that equal rows round alike."""
    vector = backend.array(np.random.default_rng(0).uniform(1, 2, matrix.shape[1]))
    marks = backend.zeros(matrix.shape[0])
    np.add.at(marks, matrix.rows, matrix.values * vector[matrix.columns])
    return marks


def _first_alike(keys: Array) -> Array:
    weights = np.random.default_rng(0).uniform(1, 2, keys.shape[1])
    hashes = (keys.astype(np.float64) * weights).sum(axis=1)
    _, firsts, kinds = np.unique(hashes, return_index=True, return_inverse=True)
    return np.where((keys == keys[firsts[kinds]]).all(axis=1), firsts[kinds], np.arange(len(keys)))
