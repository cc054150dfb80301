"""Blocks of W that enter the KKT matrix whole."""

import numpy as np

from gradipm.engine.blocks.sets.batches import ConeBatch
from gradipm.engine.blocks.sets.scaling import BlockPattern
from gradipm.limits import require_memory
from gradipm.protocols import Array, Backend

# The probes, their factor, and the block's places in the KKT matrix.
_BYTES_PER_ENTRY = 100
# For each row, the diagonal grows by so many epsilons, so that rounding leaves a block definite.
_ROUNDINGS = 4


def dense_pattern(batch: ConeBatch) -> BlockPattern:
    size, count = batch.shape
    require_memory(
        _BYTES_PER_ENTRY * count * size**2,
        f"the blocks schedule, for {batch.groups[0].label} with its {size:,} coordinates,",
        "use the adaptive schedule",
    )
    places, (rows, columns) = np.arange(size * count).reshape(size, count), np.triu_indices(size)
    return BlockPattern(places[rows].reshape(-1), places[columns].reshape(-1), np.zeros(0))


def dense_entries(W: Array, backend: Backend) -> Array:
    """The values of `-W` at those places. W is by row, column and cone, and is overwritten."""
    diagonal = np.arange(len(W))
    W[diagonal, diagonal] *= 1 + backend.epsilon * _ROUNDINGS * len(W)
    upper: Array = -W[np.triu_indices(len(W))]
    return upper.reshape(-1)
