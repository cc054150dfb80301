"""The model, equilibrated and in the order in which the blocks schedule works.

    minimise  x.P x / 2 + c.x   with   M x + q = s

The rows are the equalities (s = 0), then the batches, then the inequalities (s >= 0). Those with
one entry come last, since the KKT system folds these bounds into its diagonal.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import attrs
import numpy as np

from gradipm.engine.blocks.ruiz import RuizScales, equilibrate, scaled
from gradipm.engine.blocks.sets.batches import ConeBatch
from gradipm.engine.presolve.model import Model
from gradipm.protocols import Array, Backend, Operator
from gradipm.sparse import Triplets


@attrs.frozen(eq=False)
class StandardForm:
    model: Model
    scales: RuizScales
    c: Array
    q: Array
    M_entries: Triplets
    P_entries: Triplets
    M: Operator
    P: Operator | None
    batches: Sequence[ConeBatch]
    spans: Sequence[slice]
    """The rows of each batch."""
    equalities: slice
    inequalities: slice
    bounds: slice
    """The last of the inequalities."""
    places: Array
    """The row here of each row of the model's G, and then of its A."""

    @property
    def backend(self) -> Backend:
        return self.model.backend

    def joined(self, curved: Sequence[Array], linear: Array) -> Array:
        """A vector for all rows, from one for each batch and one for the inequalities."""
        equalities = self.backend.zeros(self.equalities.stop)
        return np.concatenate([equalities, *(part.reshape(-1) for part in curved), linear])

    def split(self, vector: Array) -> list[Array]:
        """The part of each batch, in its shape."""
        return [
            vector[span].reshape(batch.shape)
            for batch, span in zip(self.batches, self.spans, strict=True)
        ]


def standard_form(
    model: Model, batches: Sequence[ConeBatch], scales: RuizScales | None
) -> StandardForm:
    """The `scales` of an earlier run are kept, so that its iterates mean the same here."""
    sets, backend, width, G = model.sets, model.backend, len(model.cost), model.G.entries
    equalities = len(model.b)
    is_bound = np.bincount(G.rows, minlength=sets.size) == 1
    linear = [np.flatnonzero(sets.is_inequality & flags) for flags in (~is_bound, is_bound)]
    parts = [
        sets.size + np.arange(equalities),
        *(batch.rows.reshape(-1) for batch in batches),
        *linear,
    ]
    sources, ends = np.concatenate(parts), np.cumsum([len(part) for part in parts]).tolist()
    places = np.zeros(sets.size + equalities, dtype=np.intp)
    places[sources[sources >= 0]] = np.flatnonzero(sources >= 0)
    spans = [slice(start, end) for start, end in pairwise(ends[:-2])]

    stacked = Triplets.stack([G, model.A.entries], width)
    M = Triplets(places[stacked.rows], stacked.columns, stacked.values, (len(sources), width))
    q = np.concatenate([model.h, -model.b, backend.array([1])])[sources]
    if scales is None or len(scales.rows) != len(q):
        # The rows of one cone share a scale, which that of its first row stands for.
        leaders = np.arange(len(sources))
        for batch, span in zip(batches, spans, strict=True):
            leaders[span] = np.tile(leaders[span][: batch.shape[1]], batch.shape[0])
        scales = equilibrate(model, M, q, leaders, sources[leaders])
    M = scaled(M, scales.rows, scales.columns)
    P = scaled(model.P.entries, scales.columns / scales.cost, scales.columns)
    return StandardForm(
        model,
        scales,
        model.cost * scales.columns / scales.cost,
        q * scales.rows,
        M,
        P,
        backend.operator(M),
        None if model.P.is_zero else backend.operator(P),
        batches,
        spans,
        slice(0, equalities),
        slice(ends[-3], ends[-1]),
        slice(ends[-2], ends[-1]),
        places,
    )
